base: [../nano-codec.yaml, ../nano-resulic.yaml]
task: restorer
output: runs/nano-restorer
model:
  backbone: exported/nano-denoiser
  loss: {rate: 0.3, target_bpp: 0.027}
stages:
  sketch: {steps: 7000}
  pixels:
    steps: 12000
    model: {retention: 0.01}
