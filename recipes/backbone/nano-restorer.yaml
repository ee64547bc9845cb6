base: [../bases/nano-codec.yaml, ../bases/nano-resulic.yaml]
task: restorer
output: runs/nano-restorer
model:
  backbone: exported/nano-denoiser
  loss: {rate: 0.3, target_bpp: 0.028}
stages:
  sketch: {steps: 10000}
  pixels:
    steps: 5000
    optimizer: {lr: 7.0e-4, decay_fraction: 0.9}
    model:
      retention: 0.01
      loss: {rate: 0.65, target_bpp: 0.0295}
