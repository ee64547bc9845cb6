# The settings of the authors' release. Which of their first stages it came from is our guess.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-0.002bpp
model: {sampling: {endpoint: 600}}
stages:
  latent: {model: {loss: {rate: 24}}}
  pixels: {model: {loss: {rate: 27, pixel: {lpips: 0.25}}}}
