base: [../bases/nano-codec.yaml, ../bases/nano-diffeic.yaml]
output: runs/diffeic-nano-0.02bpp
init: diffeic-nano-0.04bpp
model:
  loss: {rate: 0.33, target_bpp: 0.026}
stages:
  sketch: {steps: 1500, optimizer: {lr: 1.2e-3}}
  pixels:
    steps: 1200
    optimizer: {lr: 5.0e-4}
    model: {loss: {rate: 0.7, target_bpp: 0.027}}
