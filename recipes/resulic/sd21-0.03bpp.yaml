# The paper's two stages, with the settings of the authors' 0.03 bpp release. Not yet run.
task: resulic
output: runs/resulic-sd21-0.03bpp
data:
  crop: 512
  batch_size: 4  # our choice: the paper gives none
  workers: 4
  augmentation: {centre: true}
optimizer: {name: adamw, lr: 1.0e-4}
trainer: {checkpoint_every: 5000}
model:
  backbone: sd21-base
  pad_with_black: true
  sampling:
    endpoint: 300
    steps: 3
    guidance: 2.5
    prompt_suffix: ", best quality, extremely detailed"
    negative_prompt: "oil painting, cartoon, blurring, dirty, messy, low quality, frames, deformed, lowres, over-smooth."
stages:
  latent:
    steps: 150000
    model: {loss: {rate: 4.0}}
  pixels:
    steps: 100000
    model:
      loss:
        rate: 3.5
        pixel: {mse: 1.0, lpips: 1.0, lpips_net: vgg, jitter: resample}
