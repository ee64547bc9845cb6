# One of the paper's five rates. It gives no N_r; this one is in the range of the authors' configs.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-lambda6
model: {sampling: {endpoint: 300}}
stages:
  latent: {model: {loss: {rate: 4}}}
  pixels: {model: {loss: {rate: 6, pixel: {lpips: 0.8}}}}
