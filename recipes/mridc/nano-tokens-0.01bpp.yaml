base: nano-tokens-0.04bpp.yaml
output: runs/mridc-nano-tokens-0.01bpp
model:
  latent_tokenizer: {grid: 16}
