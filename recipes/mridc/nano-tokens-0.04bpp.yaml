# Pre-trains the nano counterparts of the public VQGAN and MaskGIT.
base: [../bases/nano.yaml, ../bases/nano-mridc.yaml]
output: runs/mridc-nano-tokens-0.04bpp
data:
  crop: 256
  batch_size: 16
  cached_views: 4
  augmentation: {scale: [0.75, 1.4]}
optimizer: {lr: 2.0e-3, decay_fraction: 0.7}
model: {backbone: nano}
stages:
  tokenizer:
    steps: 3000
    model: {trains: tokenizer, loss: {preview: 1.0, latent: 0.003, denoising: 0}}
  transformer:
    steps: 3000
    model: {trains: transformer}
