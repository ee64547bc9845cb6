base: ../bases/nano2.yaml
task: autoencoder
output: runs/nano2-autoencoder
data: {crop: 128, batch_size: 12}
model:
  network: {latent_channels: 16, separate_colours: true}
  latent_noise: 0.12
stages:
  structure:
    steps: 4000
    data: {augmentation: {scale: [0.6, 1.4]}}
    model: {pixel_loss: {mse: 1.0}}
    optimizer: {lr: 2.0e-3, decay_fraction: 0}
  texture:
    steps: 9000
    data: {crop: 160, batch_size: 8, min_side: 256, augmentation: {scale: [0.7, 1.2]}}
    model:
      pixel_loss: {mse: 1.0, lpips: 0.025, wasserstein: 0.08, dists: 0.04, dists_crop: 112, dists_images: 3, turns: true, periodicity: 0.02, stamps: 0.02}
    optimizer: {lr: 1.0e-3, decay_fraction: 0.9}
  preview:
    steps: 600
    model:
      fit_preview: true
      network: {scaling_factor: 1.5}  # brings the latent's spread to about 1
    optimizer: {name: adamw, lr: 1.0e-2, weight_decay: 0, warmup_steps: 0, decay_fraction: 1.0}
