# What the second generation of nano recipes shares.
base: nano.yaml
data:
  crop: 256
  validation_images: 200
  augmentation:
    scale: [0.75, 1.8]
    variety: {grey: 0.03, vivid: 0.08, blurred: 0.04, flat: 0.04, lettering: 0.06}
optimizer: {decay_matrices_only: true, decay_fraction: 0.8}
trainer: {precision: 32-true, checkpoint_every: 400}
