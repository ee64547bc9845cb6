# The paper's first stage, from which it adapts its other rates.
base: ../sd21.yaml
task: diffeic
output: runs/diffeic-sd21-0.12bpp
seed: 231
data: {augmentation: {flip: true}}
model: {pad_with_black: true}
stages:
  first: {steps: 300000, model: {loss: {rate: 1.0}}}
