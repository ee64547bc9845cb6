base: ../nano-codec.yaml
task: perco
output: runs/perco-nano-0.01bpp
model:
  compressor:
    grid: 16
    codes: 1024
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
  pixels: {steps: 3000}
