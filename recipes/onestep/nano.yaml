base: ../bases/nano.yaml
task: onestep
output: runs/onestep-nano
data:
  crop: 256
  validation_images: 136
  augmentation:
    scale: [0.7, 1.5]
    variety: {grey: 0.04, vivid: 0.08, blurred: 0.04, flat: 0.04, lettering: 0.06}
optimizer: {lr: 2.0e-3, weight_decay: 0.02, decay_fraction: 0.7}
trainer: {precision: 32-true}
model: {backbone: none}
stages:
  faithful:
    steps: 1000
