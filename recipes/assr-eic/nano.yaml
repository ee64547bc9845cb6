base: ../nano-codec.yaml
task: assr-eic
output: runs/assr-eic-nano
model:
  scale: 2.5
  quality: 10
  resample: lanczos
  pairs: {scales: [1.0, 7.0], log_uniform: true, anchors: {av1: [3, 20]}}
  fidelity:
    control: {ratio: 0.5, head_width: 16}
    embedding_width: 32
    semantic: {encoder: small, width: 32, head_width: 32}
  text: {coding: index}
  sampling: {steps: 1, start: 60}
  loss: {alignment: 0.002}
stages:
  sketch: false  # the encoder starts as the backbone's, which gives one already
  pixels:
    steps: 3200
    model: {loss: {preview: 0.05, pixel: {mse: 0.95}}}
