base: [../nano-codec.yaml, ../nano-resulic.yaml]
task: restorer
output: runs/nano-restorer
model:
  backbone: exported/nano-denoiser
  loss: {rate: 0.3, target_bpp: 0.029}
stages:
  sketch: {steps: 4500}
  pixels:
    steps: 3600
    optimizer: {lr: 7.0e-4, decay_fraction: 0}
    model:
      retention: 0.01
      loss: {rate: 0.6, target_bpp: 0.033}
