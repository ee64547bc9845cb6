# The paper trains at λ = 1, then adapts to each rate. To train that first stage only once, add
# init=runs/diffeic-sd21-0.12bpp/first stages.first=false.
base: ../bases/sd21.yaml
task: diffeic
output: runs/diffeic-sd21-0.12bpp
seed: 231
data: {augmentation: {short_side: [512, 640], flip: true}}
model: {pad_with_black: true}
stages:
  first: {steps: 300000, model: {loss: {rate: 1}}}
  adapted: {steps: 200000, optimizer: {lr: 2.0e-5}, model: {loss: {rate: 1}}}
