name: main
task: denoiser
steps: 4000
output: runs/nano-denoiser
seed: 0
init: []
model:
  autoencoder: exported/nano-autoencoder
  tokenizer: runs/nano-denoiser/tokenizer
  captions: photos/metadata.jsonl
  vocabulary_size: 2048
  caption_dropout: 0.1
  unet:
    block_out_channels: [64, 96, 96]
    down_block_types: [DownBlock2D, DownBlock2D, CrossAttnDownBlock2D]
    up_block_types: [CrossAttnUpBlock2D, UpBlock2D, UpBlock2D]
    layers_per_block: 1
    attention_head_dim: 3
    norm_num_groups: 8
    time_embedding_dim: 128
    use_linear_projection: true
  text_encoder: {hidden_size: 64, intermediate_size: 128, num_hidden_layers: 2, num_attention_heads: 2}
  scheduler: {beta_schedule: scaled_linear, beta_start: 0.00085, beta_end: 0.012, prediction_type: v_prediction,
    clip_sample: false, set_alpha_to_one: false, steps_offset: 1}
data:
  root: photos
  crop: 256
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
  cached_views: 2
optimizer:
  name: muon
  lr: 0.0015
  betas: [0.9, 0.99]
  weight_decay: 0.05
  warmup_steps: 100
  decay_fraction: 0.7
  quantile_lr: 0.001
trainer: {accelerator: auto, devices: 1, nodes: 1, strategy: ddp, precision: bf16-mixed, micro_batch: 0,
  gradient_checkpointing: false, gradient_clip: 1.0, checkpoint_every: 500, coded_images: 4}
