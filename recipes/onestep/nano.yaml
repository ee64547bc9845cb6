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
  # From here the fork draws texture, as yet without noise.
  texture: &joint
    steps: 5300
    data:
      crop: 320  # a model that has seen only 8 × 8 cells wastes bits inside a larger picture
      batch_size: 5
      min_side: 256  # enlarged photos have no fine texture to learn
      augmentation: {scale: [0.7, 1.2]}
    trainer: {checkpoint_every: 400}
    optimizer: {lr: 1.0e-3, decay_fraction: 0}
    model: &textured
      transforms: {forked_levels: 2}
      loss: &losses
        rates: {weights: [0.04, 100]}
        pixel: &pixel {mse: 2.5, lpips: 2.0, wasserstein: 6.0, dists_crop: 160, dists_images: 4, turns: true, periodicity: 1.5, period: 32}
        # Where a file says little, LPIPS rewards scratches, hatches and cloth.
        specks: 150
        hatching: 150
        weave: 200
        adversarial: 0.1
        adversary_crop: 160
  # Once the texture has formed, its losses go on taking the shared layers from the faithful picture.
  balance:
    <<: *joint
    steps: 2500
    model:
      <<: *textured
      loss: {<<: *losses, faithful: 60}
  polish:
    <<: *joint
    steps: 2300
    model:
      <<: *textured
      loss: {<<: *losses, faithful: 70, pixel: {<<: *pixel, stamps: 1.5}}
  settle:
    <<: *joint
    steps: 4400
    optimizer: {lr: 1.0e-3, decay_fraction: 1, decay_to: 0.5}
    model:
      <<: *textured
      loss: {<<: *losses, faithful: 70, pixel: {<<: *pixel, stamps: 1.5, dists: 3.0}}
  denoise:
    <<: *joint
    steps: 2065
    optimizer: {lr: 1.0e-3, decay_fraction: 1, decay_to: 0.77}
    model: &denoised
      <<: *textured
      texture: {faintest: 0.2, fullest: 0.85}
      grading: {sends_roughness: true, levels: [8, 228], dead_zone: 0.03}
      loss: {<<: *losses, faithful: 70, specks: 300, pixel: {<<: *pixel, stamps: 2.0, dists: 2.0}}
  finish:
    <<: *joint
    steps: 7000
    optimizer: {lr: 7.7e-4, decay_fraction: 1}
    model:
      <<: *denoised
      loss: {<<: *losses, faithful: 70, pixel: {<<: *pixel, stamps: 2.0, dists: 3.0}}
