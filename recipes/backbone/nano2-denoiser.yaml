base: [nano-denoiser.yaml, ../bases/nano2.yaml]
output: runs/nano2-denoiser
data: {cached_views: 0}
model:
  autoencoder: exported/nano2-autoencoder
  unet: {block_out_channels: [64, 64, 64], attention_head_dim: 2, norm_num_groups: 1, time_embedding_dim: 64}
stages:
  plain:
    steps: 8000
    data: {batch_size: 12}
    optimizer: {lr: 2.0e-3, decay_fraction: 0.5, decay_to: 0.5}
  pixels:  # it still sees only noised photos, so each codec must steer it
    steps: 6000
    data: {crop: 192, batch_size: 6, min_side: 256, augmentation: {scale: [0.7, 1.2]}}
    optimizer: {lr: 1.0e-3}
    model:
      last_timestep: 600
      loss:
        denoising: 1.0
        pixel: {mse: 2.5, lpips: 2.0, wasserstein: 6.0, dists: 2.0, dists_crop: 160, dists_images: 3, turns: true, periodicity: 1.5, stamps: 1.5, period: 32}
