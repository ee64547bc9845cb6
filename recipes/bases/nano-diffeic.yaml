# The nano DiffEIC's architecture, for the recipes that train one.
task: diffeic
model:
  compressor:
    width: 64
    blocks: 2
    slices: [6, 6, 12]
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
  control: {ratio: 0.375}
  sampling: {steps: 1, start: 60}
