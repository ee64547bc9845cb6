base: [../bases/nano-codec.yaml, ../bases/nano-resulic.yaml]
output: runs/resulic-nano-0.005bpp
init: resulic-nano-0.01bpp
model:
  loss: {rate: 1.1, target_bpp: 0.006}
stages:
  sketch: {steps: 2000, optimizer: {lr: 1.2e-3}}
  pixels:
    steps: 1000
    optimizer: {lr: 5.0e-4}
    model: {loss: {rate: 2.4, target_bpp: 0.0063}}
