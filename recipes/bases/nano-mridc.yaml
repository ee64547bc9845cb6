# The nano MRIDC's architecture, for the recipes beside it.
task: mridc
model:
  latent_tokenizer:
    grid: 32
    codes: 1024
    width: 64
    blocks: 2
    attention: false
    channels: 32
    code_width: 8
    commitment: 0.01
    decay: 0.98
    revive_below: 0.05
  coarse:
    width: 32
    blocks: 1
    attention: false
    channels: 16
    code_width: 8
    sketch_width: 32
    commitment: 0.01
    decay: 0.98
    revive_below: 0.05
  transformer:
    {window: 8, width: 64, depth: 4, heads: 4, mlp_width: 192, dropout: 0, classes: 0, position_bias: false, iterations: 4}
  hint_width: 64
  hint_channels: null
  control: {ratio: 0.375, head_width: 16}
  sampling: {steps: 1, start: 60}
