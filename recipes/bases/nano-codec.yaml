# What the nano codecs share.
base: nano.yaml
data:
  crop: 256
  augmentation: {scale: [0.75, 1.4]}
model:
  backbone: nano
  sampling: {keep_last_noise: false}
  loss: {preview: 1.0, latent: 0.003, denoising: 0}
stages:
  sketch:  # no UNet and no pixels, so steps are cheap
    data: {batch_size: 16, cached_views: 4}
    optimizer: {lr: 2.0e-3, decay_fraction: 0.7}
  pixels:  # on what the sampler really outputs
    data:
      batch_size: 4
      augmentation: {scale: [0.75, 1.1]}  # enlarged photos have no fine texture to learn
    optimizer: {lr: 8.0e-4, warmup_steps: 30, decay_fraction: 1.0}
    model:
      loss:
        preview: 0.1
        pixel: {mse: 1.0, lpips: 0.1, dists: 0.06, dists_images: 1, dists_crop: 112}
        adversarial: 0.002
        sampled_steps: [1]
