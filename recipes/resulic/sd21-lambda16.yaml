# One of the paper's five rates. It gives no N_r; this one is in the range of the authors' configs.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-lambda16
model: {sampling: {endpoint: 495}}
stages:
  latent: {model: {loss: {rate: 14}}}
  pixels: {model: {loss: {rate: 16, pixel: {lpips: 0.6}}}}
