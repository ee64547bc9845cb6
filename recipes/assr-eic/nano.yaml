base: ../bases/nano-codec.yaml
task: assr-eic
output: runs/assr-eic-nano
model:
  scale: 2.5
  quality: 10
  resample: lanczos
  pairs: {scales: [1.0, 7.0], log_uniform: true, anchors: {av1: [3, 20]}}
  fidelity:
    control: {ratio: 0.5, head_width: 16}
    embedding_width: 32
    semantic: {encoder: small, width: 32, head_width: 32}
  text: {coding: index}
  sampling: {steps: 1, start: 60}
  loss: {alignment: 0.002}
stages:
  sketch: false  # the encoder starts as the backbone's, which gives one already
  pixels:
    steps: 1400
    model: {loss: {preview: 0.05, pixel: {mse: 0.95}}}
  texture:  # a restart, with more weight on the perceptual terms
    steps: 3400
    data:
      batch_size: 4
      augmentation: {scale: [0.75, 1.1]}
    optimizer: {lr: 8.0e-4, warmup_steps: 30, decay_fraction: 1.0}
    model:
      loss:
        preview: 0.03
        pixel: {mse: 0.9, lpips: 0.1, dists: 0.08, dists_images: 1, dists_crop: 112}
        adversarial: 0.003
        sampled_steps: [1]
