name: main
task: assr-eic
steps: 3400
output: runs/assr-eic-nano
seed: 0
init: []
model:
  backbone: nano
  pad_with_black: false
  tile: 1024
  text: {coding: index, max_tokens: 75, residual: false, learned_null: false}
  prompt_optimizer: {lr: 0.3, weight_decay: 0.1, clip_weight: 0.1, projection: cosine, select_every: 50,
    random_tokens: 16}
  anchor: av1
  scale: 2.5
  quality: 10
  resample: lanczos
  pairs:
    scales: [1.0, 7.0]
    log_uniform: true
    anchors:
      av1: [3, 20]
  tune_encoder: true
  fidelity:
    control: {ratio: 0.5, head_width: 16, two_way: false, feeds: levels, from_scratch: false}
    global_adaptor: true
    local_modulator: true
    embedding_width: 32
    semantic: {encoder: small, width: 32, head_width: 32}
  sampling: {steps: 1, guidance: 1.0, prompt_suffix: '', negative_prompt: '', keep_last_noise: false,
    sampler: ddim, spacing: null, start: 60}
  loss:
    denoising: 0.0
    timestep_grid: 0
    caption_dropout: 0.1
    latent: 0.003
    preview: 0.03
    pixel: {mse: 0.9, lpips: 0.1, lpips_net: alex, dists: 0.08, dists_crop: 112, dists_images: 1, jitter: shift}
    adversarial: 0.003
    sampled_steps: [1]
    alignment: 0.002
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
  lr: 0.0008
  betas: [0.9, 0.99]
  weight_decay: 0.05
  warmup_steps: 30
  decay_fraction: 1.0
  quantile_lr: 0.001
trainer: {accelerator: auto, devices: 1, nodes: 1, strategy: ddp, precision: bf16-mixed, micro_batch: 0,
  gradient_checkpointing: false, gradient_clip: 1.0, checkpoint_every: 500, coded_images: 4}
