base: [../nano-codec.yaml, ../nano-resulic.yaml]
task: restorer
output: runs/nano-restorer
model:
  backbone: exported/nano-denoiser
  loss: {rate: 0.3, target_bpp: 0.027}
stages:
  sketch: {steps: 7000}
  pixels:
    steps: 4000
    optimizer: {lr: 6.0e-4, decay_fraction: 0}
    model:
      retention: 0.01
      loss:
        rate: 0.6
        target_bpp: 0.0285
        preview: 0.1
        pixel: {lpips: 0.09, dists: 0.06, dists_crop: 128}
        adversarial: 0.002
