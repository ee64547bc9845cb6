# What the codecs on the nano2 backbone share.
base: nano2.yaml
model:
  backbone: nano2
  sends_colour: true
  sampling: {keep_last_noise: false, keep_hues: true}
  loss: {denoising: 0}
stages:
  graft: false  # a recipe that borrows weights fits its new layers to them here
  sketch:  # no UNet, so steps are cheap
    data: {batch_size: 16}
    optimizer: {lr: 2.0e-3}
  pixels: &sampled  # on what the sampler really outputs
    data:
      batch_size: 5
      min_side: 256  # enlarged photos have no fine texture to learn
      augmentation: {scale: [0.7, 1.2]}
    optimizer: {lr: 1.0e-3, decay_fraction: 0}
    model:
      loss: &losses
        pixel: &pixel {mse: 2.5, lpips: 5.0, wasserstein: 6.0, dists: 3.0, dists_crop: 160, dists_images: 3, turns: true, periodicity: 1.5, stamps: 2.0, period: 32}
        specks: 150
        hatching: 150
        weave: 200
        sampled_steps: [1]
  finish:  # with more weight on the statistics of texture, which give grain and not scratches
    <<: *sampled
    optimizer: {lr: 1.0e-3}
    model:
      loss: {<<: *losses, pixel: {<<: *pixel, lpips: 4.0, wasserstein: 12.0, dists: 5.0}}
