name: main
task: mridc
steps: 250
output: runs/mridc-nano-0.01bpp
seed: 0
init: [runs/mridc-nano-tokens-0.01bpp]
model:
  backbone: nano
  pad_with_black: false
  tile: 1024
  text: {coding: index, max_tokens: 75, residual: false, learned_null: false}
  prompt_optimizer: {lr: 0.3, weight_decay: 0.1, clip_weight: 0.1, projection: cosine, select_every: 50,
    random_tokens: 16}
  trains: decoder
  vqgan:
    downscale: 1
    codes: 1024
    channels: 256
    width: 128
    multipliers: [1, 1, 2, 2, 4]
    blocks: 2
  latent_tokenizer: {codes: 1024, code_width: 8, commitment: 0.01, decay: 0.98, revive_below: 0.05, grid: 16,
    width: 64, blocks: 2, attention: false, channels: 32, sketch_width: 0}
  coarse: {codes: 256, code_width: 8, commitment: 0.01, decay: 0.98, revive_below: 0.05, grid: 8, width: 32,
    blocks: 1, attention: false, channels: 16, sketch_width: 32}
  transformer: {window: 8, width: 64, depth: 4, heads: 4, mlp_width: 192, dropout: 0.0, classes: 0, position_bias: false,
    label_smoothing: 0.1, condition_dropout: 0.1, iterations: 4}
  hint_width: 64
  hint_blocks: 2
  hint_channels: null
  control: {ratio: 0.375, head_width: 16, two_way: false, feeds: decoder, from_scratch: true}
  fill_with: null
  most_masked: 0.5
  sampling: {steps: 1, guidance: 1.0, prompt_suffix: '', negative_prompt: '', keep_last_noise: false,
    sampler: ddim, spacing: null, start: 60}
  loss:
    denoising: 0.0
    timestep_grid: 0
    caption_dropout: 0.1
    latent: 0.02
    preview: 0.1
    pixel: {mse: 1.0, lpips: 0.015, lpips_net: alex, dists: 0.06, dists_crop: 112, dists_images: 1, jitter: resample}
    adversarial: 0.005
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
  lr: 0.0005
  betas: [0.9, 0.99]
  weight_decay: 0.05
  warmup_steps: 30
  decay_fraction: 1.0
  quantile_lr: 0.001
trainer: {accelerator: auto, devices: 1, nodes: 1, strategy: ddp, precision: bf16-mixed, micro_batch: 0,
  gradient_checkpointing: false, gradient_clip: 1.0, checkpoint_every: 500, coded_images: 4}
