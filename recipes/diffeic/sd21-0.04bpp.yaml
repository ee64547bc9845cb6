base: sd21-0.12bpp.yaml
output: runs/diffeic-sd21-0.04bpp
stages:
  adapted: {model: {loss: {rate: 8}}}
