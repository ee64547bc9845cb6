name: main
task: autoencoder
steps: 600
output: runs/nano-autoencoder
seed: 0
init: []
model:
  network: {scaling_factor: 1.25}
  pixel_loss: {mse: 0.0, lpips: 0.0, lpips_net: alex, dists: 0.0, dists_crop: 64, dists_images: 4, jitter: shift}
  adversarial: 0.0
  latent_noise: 0.08
  latent_power: 0.3
  fit_preview: true
data:
  root: photos
  crop: 128
  batch_size: 8
  min_side: null
  validation_images: 48
  augmentation:
    scale: [0.6, 1.25]
    flip: true
    short_side: null
    colour: 0.08
    centre: false
  workers: 0
  keep_in_memory: true
  cached_views: 0
optimizer:
  name: adamw
  lr: 0.01
  betas: [0.9, 0.99]
  weight_decay: 0.0
  warmup_steps: 0
  decay_fraction: 1.0
  quantile_lr: 0.001
trainer: {accelerator: auto, devices: 1, nodes: 1, strategy: ddp, precision: bf16-mixed, micro_batch: 0,
  gradient_checkpointing: false, gradient_clip: 1.0, checkpoint_every: 500, coded_images: 4}
