base: [../bases/nano-codec.yaml, ../bases/nano-diffeic.yaml]
output: runs/diffeic-nano-0.04bpp
model:
  loss: {rate: 0.16, target_bpp: 0.05}
stages:
  sketch: {steps: 5000}
  pixels:
    steps: 1200
    optimizer: {lr: 5.0e-4}
    model: {loss: {rate: 0.35, target_bpp: 0.052}}
  texture:  # a restart, with more weight on the perceptual terms
    steps: 750
    data:
      batch_size: 4
      augmentation: {scale: [0.75, 1.1]}
    optimizer: {lr: 6.0e-4, warmup_steps: 30, decay_fraction: 1.0}
    model:
      loss:
        preview: 0.05
        pixel: {mse: 1.0, lpips: 0.22, dists: 0.08, dists_images: 1, dists_crop: 112}
        adversarial: 0.003
        sampled_steps: [1]
        rate: 0.52
        target_bpp: 0.053
