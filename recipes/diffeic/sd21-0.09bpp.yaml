base: sd21-0.12bpp.yaml
output: runs/diffeic-sd21-0.09bpp
stages:
  adapted: {model: {loss: {rate: 2}}}
