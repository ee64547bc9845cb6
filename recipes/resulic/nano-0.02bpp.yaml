# The bundled one took the backbone's compressor: init=runs/nano-restorer stages.sketch=false
base: [../bases/nano-codec.yaml, ../bases/nano-resulic.yaml]
output: runs/resulic-nano-0.02bpp
model:
  loss: {rate: 0.3, target_bpp: 0.028}
stages:
  sketch: {steps: 10000}
  pixels:
    steps: 600
    optimizer: {lr: 2.0e-4}
    model: {loss: {rate: 0.7, target_bpp: 0.0295, pixel: {mse: 1.25}}}
