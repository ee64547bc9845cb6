base: ../bases/nano.yaml
task: onestep
output: runs/onestep-nano
data:
  crop: 256
  batch_size: 16
  validation_images: 200
  augmentation:
    scale: [0.75, 1.8]
    variety: {grey: 0.03, vivid: 0.08, blurred: 0.04, flat: 0.04, lettering: 0.06}
optimizer: {lr: 2.5e-3, decay_matrices_only: true, decay_fraction: 0.8}
trainer: {precision: 32-true, checkpoint_every: 200}
model: {backbone: none}
stages:
  # A channel that is priced before the synthesis has learnt to use it never comes back.
  wake:
    steps: 800
    data: {crop: 160, batch_size: 12}
    optimizer: {lr: 4.0e-3, decay_fraction: 0}
    model: {loss: {rate: 0.02}}
  price:
    steps: 800
    data: {crop: 192, batch_size: 12}
    optimizer: {lr: 3.0e-3, decay_fraction: 0}
    model: {loss: {rate: 0.25}}
  faithful:
    steps: 26000
  texture: &joint
    steps: 850
    data:
      crop: 320  # a model that has seen only 8 × 8 cells wastes bits inside a larger picture
      batch_size: 5
      augmentation: {scale: [0.7, 1.2]}  # enlarged photos have no fine texture to learn
    trainer: {checkpoint_every: 400}
    optimizer: {lr: 1.0e-3, decay_fraction: 0}
    model: &textured
      texture: {}
      grading: {sends_roughness: true}
      loss: &losses
        rates: {weights: [0.04, 100]}
        pixel: &pixel {mse: 4.0, lpips: 1.5, dists: 1.5, dists_crop: 160, dists_images: 2, periodicity: 1.5}
        adversarial: 0.04
  # LPIPS and DISTS reward scratches where a file says little. From here on, `specks` removes them.
  even:
    <<: *joint
    steps: 1600
    model:
      <<: *textured
      loss: &even
        <<: *losses
        pixel: {<<: *pixel, lpips: 2.0, turns: true}
        specks: 100
        adversarial: 0.1
        adversary_crop: 160
  # They then reward hatches, and a pattern as wide as the denoiser's coarsest cell.
  grain:
    <<: *joint
    steps: 2600
    model:
      <<: *textured
      loss: &grain
        <<: *even
        pixel: {<<: *pixel, lpips: 2.0, turns: true, period: 32}
        specks: 150
        hatching: 150
  # The marks then move into the synthesis, where those losses cannot see them.
  fork:
    <<: *joint
    steps: 2500
    model: &forked
      <<: *textured
      transforms: {forked_levels: 2}
      loss: {<<: *grain, weave: 100}
  # The faithful picture has its own error now, so the sharp one can give up some for its looks.
  settle:
    <<: *joint
    steps: 14000
    optimizer: {lr: 1.0e-3, decay_fraction: 0.8}
    model:
      <<: *forked
      loss:
        <<: *grain
        pixel: {<<: *pixel, mse: 2.5, lpips: 2.0, turns: true, period: 32}
        weave: 200
