# One of the paper's five rates. It gives no N_r; this one is in the range of the authors' configs.
base: sd21-0.03bpp.yaml
output: runs/resulic-sd21-lambda1.5
model: {sampling: {endpoint: 100}}
stages:
  latent: {model: {loss: {rate: 1}}}
  pixels: {model: {loss: {rate: 1.5, pixel: {lpips: 1}}}}
