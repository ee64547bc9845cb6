base: sd21-0.12bpp.yaml
output: runs/diffeic-sd21-0.06bpp
stages:
  adapted: {model: {loss: {rate: 4}}}
