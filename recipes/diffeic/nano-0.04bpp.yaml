base: ../nano-codec.yaml
task: diffeic
output: runs/diffeic-nano-0.04bpp
model:
  compressor:
    width: 64
    blocks: 2
    slices: [4, 4, 8]
    z_channels: 8
    hyper_widths: [16, 24, 32]
    context_widths: [32, 32]
    prior_scale: 1.0
    pixel_widths: [8, 16]
    pixel_blocks: 0
    guide_width: 32
    sft_width: 24
    fusion_widths: [16, 16]
    sft_blocks: 1
  control: {ratio: 0.5}
  sampling: {steps: 1, start: 60}
  loss: {rate: 0.15, target_bpp: 0.05}
stages:
  sketch: {steps: 4000}
  pixels: {steps: 3000}
