# One of the paper's five rates. It gives no N_r; this one is in the range of the authors' configs.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-lambda36
model: {sampling: {endpoint: 705}}
stages:
  latent: {model: {loss: {rate: 24}}}
  pixels: {model: {loss: {rate: 36, pixel: {lpips: 0.4}}}}
