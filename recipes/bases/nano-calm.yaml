# A last stage for codecs whose codes say so little that LPIPS draws a hatch.
stages:
  calm:
    steps: 250
    data:
      batch_size: 4
      augmentation: {scale: [0.75, 1.1]}
    optimizer: {lr: 5.0e-4, warmup_steps: 30, decay_fraction: 1.0}
    model:
      loss:
        preview: 0.1
        latent: 0.02
        pixel: {mse: 1.0, lpips: 0.015, dists: 0.06, dists_images: 1, dists_crop: 112, jitter: resample}
        adversarial: 0.005
        sampled_steps: [1]
