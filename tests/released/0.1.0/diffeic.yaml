name: main
task: diffeic
steps: 1200
output: runs/diffeic-nano-0.02bpp
seed: 0
init: [diffeic-nano-0.04bpp]
model:
  backbone: nano
  pad_with_black: false
  tile: 1024
  text: {coding: none, max_tokens: 75, residual: false, learned_null: false}
  prompt_optimizer: {lr: 0.3, weight_decay: 0.1, clip_weight: 0.1, projection: cosine, select_every: 50,
    random_tokens: 16}
  compressor:
    slices: [6, 6, 12]
    z_channels: 8
    hyper_widths: [16, 24, 32]
    context_widths: [32, 32]
    prior_scale: 1.0
    width: 64
    blocks: 2
    pixel_widths: [8, 16]
    pixel_blocks: 0
    guide_width: 32
    sft_width: 24
    fusion_widths: [16, 16]
    sft_blocks: 1
    guided: true
  control: {ratio: 0.375, head_width: 16, two_way: false, feeds: all, from_scratch: false}
  sampling: {steps: 1, guidance: 1.0, prompt_suffix: '', negative_prompt: '', keep_last_noise: false,
    sampler: ddpm, spacing: null, start: 60}
  loss:
    denoising: 0.0
    timestep_grid: 0
    caption_dropout: 0.1
    latent: 0.003
    preview: 0.1
    pixel: {mse: 1.0, lpips: 0.1, lpips_net: alex, dists: 0.06, dists_crop: 112, dists_images: 1, jitter: shift}
    adversarial: 0.002
    sampled_steps: [1]
    rate: 0.7
    target_bpp: 0.027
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
