base: [nano-0.04bpp.yaml, ../bases/nano-calm.yaml]
output: runs/mridc-nano-0.01bpp
init: runs/mridc-nano-tokens-0.01bpp
model:
  latent_tokenizer: {grid: 16}
