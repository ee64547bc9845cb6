# The settings of the authors' release. Which of their first stages it came from is our guess.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-0.01bpp
model: {sampling: {endpoint: 405}}
stages:
  latent: {model: {loss: {rate: 14}}}
  pixels: {model: {loss: {rate: 12, pixel: {lpips: 0.6}}}}
