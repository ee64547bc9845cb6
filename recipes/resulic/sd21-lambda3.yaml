# One of the paper's five rates. It gives no N_r; this one is in the range of the authors' configs.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-lambda3
model: {sampling: {endpoint: 200}}
stages:
  latent: {model: {loss: {rate: 2}}}
  pixels: {model: {loss: {rate: 3, pixel: {lpips: 1}}}}
