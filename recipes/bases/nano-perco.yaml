# The nano PerCo's architecture and stages, for the recipes that train one.
task: perco
model:
  compressor:
    width: 48
    blocks: 2
    attention: false
    channels: 32
    code_width: 8
    sketch_width: 56
    commitment: 0.01
    decay: 0.98
    revive_below: 0.05
  extra_input_scale: 0.1
  text: {coding: index}
  sampling: {steps: 1, start: 60, guidance: 1.0}
stages:
  sketch: {steps: 4000}
  pixels:
    steps: 1200
    optimizer: {lr: 5.0e-4}
    model:  # with less LPIPS, which draws a hatch where the codes say little
      loss: {pixel: {lpips: 0.05, jitter: resample}, adversarial: 0.005}
