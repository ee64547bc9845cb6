base: [../bases/nano-codec.yaml, ../bases/nano-mridc.yaml]
output: runs/mridc-nano-0.04bpp
init: runs/mridc-nano-tokens-0.04bpp
stages:
  sketch: {steps: 1000}
  pixels:
    steps: 1200
    optimizer: {lr: 5.0e-4}
    model:  # with less LPIPS, which draws a hatch where the codes say little
      loss: {pixel: {lpips: 0.05, jitter: resample}, adversarial: 0.005}
