name: main
task: perco
steps: 60
output: runs/perco-nano-0.002bpp
seed: 0
init: []
model:
  backbone: nano
  pad_with_black: false
  tile: 1024
  text: {coding: index, max_tokens: 32, residual: false, learned_null: true}
  prompt_optimizer: {lr: 0.3, weight_decay: 0.1, clip_weight: 0.1, projection: cosine, select_every: 50,
    random_tokens: 16}
  compressor: {codes: 256, code_width: 8, commitment: 0.01, decay: 0.98, revive_below: 0.05, grid: 8,
    width: 48, blocks: 2, attention: false, channels: 32, sketch_width: 56}
  embedding: null
  finetune: linear
  extra_input_scale: 0.1
  blur: 4
  sampling: {steps: 1, guidance: 1.0, prompt_suffix: '', negative_prompt: '', keep_last_noise: false,
    sampler: ddim, spacing: null, start: 60}
  loss:
    denoising: 0.0
    timestep_grid: 0
    caption_dropout: 0.1
    latent: 0.003
    preview: 0.1
    pixel: {mse: 1.0, lpips: 0.0, lpips_net: alex, dists: 0.06, dists_crop: 112, dists_images: 1, jitter: resample}
    adversarial: 0.0
    sampled_steps: [1]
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
  lr: 0.00015
  betas: [0.9, 0.99]
  weight_decay: 0.05
  warmup_steps: 10
  decay_fraction: 1.0
  quantile_lr: 0.001
trainer: {accelerator: auto, devices: 1, nodes: 1, strategy: ddp, precision: bf16-mixed, micro_batch: 0,
  gradient_checkpointing: false, gradient_clip: 1.0, checkpoint_every: 500, coded_images: 4}
