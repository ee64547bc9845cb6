base: sd21-0.12bpp.yaml
output: runs/diffeic-sd21-0.02bpp
stages:
  adapted: {model: {loss: {rate: 16}}}
