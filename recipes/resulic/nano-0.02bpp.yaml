base: ../nano.yaml
task: resulic
output: runs/resulic-nano-0.02bpp
data:
  crop: 256
  augmentation: {scale: [0.75, 1.4]}
model:
  backbone: nano
  compressor:
    width: 80
    slices: [8, 16, 24]
    z_channels: 24
    hyper_widths: [32, 48, 48]
    context_widths: [32, 32]
    prior_scale: 1.0
  control: {ratio: 0.5}
  sampling: {endpoint: 150, steps: 2, keep_last_noise: false}
  loss: {rate: 0.3, target_bpp: 0.0235, preview: 1.0, latent: 0.003, denoising: 0}
stages:
  compressor:  # no UNet and no decoder, so steps are cheap
    steps: 2500
    data: {batch_size: 16, cached_views: 2}
    optimizer: {lr: 2.0e-3, decay_fraction: 0.7}
  denoising:  # the paper's first stage
    steps: 200
    data: {batch_size: 4}
    optimizer: {lr: 8.0e-4, warmup_steps: 30}
    model: {loss: {denoising: 0.003}}
  pixels:  # its second, on what the sampler really outputs
    steps: 1900
    data: {batch_size: 4}
    optimizer: {lr: 8.0e-4, warmup_steps: 30, decay_fraction: 1.0}
    model:
      loss:
        rate: 0.45
        target_bpp: 0.0262
        preview: 0.2
        pixel: {mse: 1.0, lpips: 0.05, dists: 0.03, dists_images: 1, dists_crop: 96}
        sampled_steps: [2, 2, 2, 2, 2, 2, 2, 3]
