base: [../nano-codec.yaml, ../nano-diffeic.yaml]
output: runs/diffeic-nano-0.04bpp
model:
  loss: {rate: 0.16, target_bpp: 0.05}
stages:
  sketch: {steps: 5000}
  pixels:
    steps: 1200
    optimizer: {lr: 5.0e-4}
    model: {loss: {rate: 0.35, target_bpp: 0.052}}
