base: ../bases/nano.yaml
task: denoiser
output: runs/nano-denoiser
data: {crop: 256, cached_views: 2}
optimizer: {lr: 1.5e-3, decay_fraction: 0.7}
model:
  autoencoder: exported/nano-autoencoder
  captions: ${data.root}/metadata.jsonl
  tokenizer: ${output}/tokenizer
  text_encoder: {hidden_size: 64, intermediate_size: 128, num_hidden_layers: 2, num_attention_heads: 2}
  unet:
    block_out_channels: [64, 96, 96]
    down_block_types: [DownBlock2D, DownBlock2D, CrossAttnDownBlock2D]
    up_block_types: [CrossAttnUpBlock2D, UpBlock2D, UpBlock2D]
    layers_per_block: 1
    attention_head_dim: 3  # diffusers means the number of heads
    norm_num_groups: 8
    time_embedding_dim: 128
    use_linear_projection: true
  scheduler:  # Stable Diffusion's noise levels, so that a timestep means the same at both scales
    beta_schedule: scaled_linear
    beta_start: 0.00085
    beta_end: 0.012
    prediction_type: v_prediction
    clip_sample: false
    set_alpha_to_one: false
    steps_offset: 1
steps: 4000
