base: [../bases/nano-codec.yaml, ../bases/nano-diffeic.yaml]
output: runs/diffeic-nano-0.08bpp
init: diffeic-nano-0.04bpp
model:
  loss: {rate: 0.07, target_bpp: 0.098}
stages:
  sketch: {steps: 1500, optimizer: {lr: 1.2e-3}}
  pixels:
    steps: 1200
    optimizer: {lr: 5.0e-4}
    model: {loss: {rate: 0.15, target_bpp: 0.1}}
