base: ../bases/nano2-graded.yaml
task: resulic
output: runs/resulic-nano2
model:
  control: {ratio: 0.75}
  sampling: {endpoint: 160, steps: 2}
stages:
  graft:  # the two layers that touch the latent, which OneStep lacks
    steps: 400
    only: [analysis.trunk.0.*, synthesis.exit.*]
    data: {crop: 192, batch_size: 12}
    optimizer: {lr: 4.0e-3, warmup_steps: 10}
    model: {loss: {rate: 0.2}}
  sketch: {steps: 1200, optimizer: {lr: 1.0e-3}}
  pixels: &sampled
    steps: 6800
    data: {crop: 320}
    model: {loss: {sampled_steps: [2]}}
  finish: {<<: *sampled, steps: 19000}
  polish:  # as `finish`, with more weight on DISTS
    steps: 500
    data: {crop: 320, batch_size: 5, min_side: 256, augmentation: {scale: [0.7, 1.2]}}
    optimizer: {lr: 3.0e-4, warmup_steps: 20}
    trainer: {checkpoint_every: 250}
    model:
      loss:
        pixel: {mse: 3.2, lpips: 3.0, wasserstein: 12.0, dists: 13.0, dists_crop: 192, dists_images: 3, turns: true, periodicity: 1.5, stamps: 2.0, period: 32}
        specks: 150
        hatching: 150
        weave: 200
        sampled_steps: [2]
