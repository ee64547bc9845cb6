# The paper's two stages, with the settings of the authors' 0.03 bpp release.
base: ../bases/sd21.yaml
task: resulic
output: runs/resulic-sd21-0.03bpp
data: {augmentation: {centre: true}}  # the paper gives no batch size
model:
  pad_with_black: true
  sampling:
    endpoint: 300
    guidance: 2.5
    # The authors' wording: see NOTICE.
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
