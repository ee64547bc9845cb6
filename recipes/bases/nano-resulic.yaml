# The nano ResULIC's architecture, for the recipes that train one.
task: resulic
model:
  compressor:
    width: 80
    slices: [8, 8, 16]
    z_channels: 8
    hyper_widths: [16, 24, 32]
    context_widths: [32, 32]
    prior_scale: 1.0
  control: {ratio: 0.5}
  sampling: {endpoint: 120, steps: 2}
stages:
  pixels: {model: {loss: {sampled_steps: [2]}}}
