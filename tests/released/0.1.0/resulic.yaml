name: main
task: resulic
steps: 1000
output: runs/resulic-nano-0.005bpp
seed: 0
init: [resulic-nano-0.01bpp]
model:
  backbone: nano
  pad_with_black: false
  tile: 1024
  text: {coding: index, max_tokens: 75, residual: true, learned_null: false}
  prompt_optimizer: {lr: 0.3, weight_decay: 0.1, clip_weight: 0.1, projection: cosine, select_every: 50,
    random_tokens: 16}
  compressor:
    slices: [8, 8, 16]
    z_channels: 8
    hyper_widths: [16, 24, 32]
    context_widths: [32, 32]
    prior_scale: 1.0
    width: 80
    blocks: 3
  vq: null
  control: {ratio: 0.5, head_width: 16, two_way: true, feeds: all, from_scratch: false}
  sampling: {steps: 2, guidance: 1.0, prompt_suffix: '', negative_prompt: '', keep_last_noise: false,
    endpoint: 120, eta: 0}
  loss:
    denoising: 0.0
    timestep_grid: 0
    caption_dropout: 0.3
    latent: 0.003
    preview: 0.1
    pixel: {mse: 1.0, lpips: 0.1, lpips_net: alex, dists: 0.06, dists_crop: 112, dists_images: 1, jitter: shift}
    adversarial: 0.002
    sampled_steps: [2]
    rate: 2.4
    target_bpp: 0.0063
data:
  root: photos
  crop: 256
  batch_size: 4
  min_side: null
  validation_images: 48
  augmentation:
    scale: [0.75, 1.1]
    flip: true
    short_side: null
    colour: 0.08
    centre: false
  workers: 0
  keep_in_memory: true
  cached_views: 0
optimizer:
  name: muon
  lr: 0.0005
  betas: [0.9, 0.99]
  weight_decay: 0.05
  warmup_steps: 30
  decay_fraction: 1.0
  quantile_lr: 0.001
trainer: {accelerator: auto, devices: 1, nodes: 1, strategy: ddp, precision: bf16-mixed, micro_batch: 0,
  gradient_checkpointing: false, gradient_clip: 1.0, checkpoint_every: 500, coded_images: 4}
