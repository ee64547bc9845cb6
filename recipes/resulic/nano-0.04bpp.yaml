base: [../bases/nano-codec.yaml, ../bases/nano-resulic.yaml]
output: runs/resulic-nano-0.04bpp
init: resulic-nano-0.02bpp
model:
  loss: {rate: 0.16, target_bpp: 0.051}
stages:
  sketch: {steps: 2000, optimizer: {lr: 1.2e-3}}
  pixels:
    steps: 1000
    optimizer: {lr: 5.0e-4}
    model: {loss: {rate: 0.35, target_bpp: 0.053}}
