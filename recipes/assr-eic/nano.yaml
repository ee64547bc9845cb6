base: ../nano-codec.yaml
task: assr-eic
output: runs/assr-eic-nano
model:
  scale: 2.5
  quality: 20
  resample: lanczos
  pairs: {scales: [1.0, 6.0], log_uniform: true, anchors: {av1: [10, 35]}}
  fidelity:
    control: {ratio: 0.5, head_width: 16}
    embedding_width: 32
    semantic: {encoder: small, width: 32, head_width: 32}
  text: {coding: index}
  sampling: {steps: 1, start: 60}
  loss: {alignment: 0.002}
stages:
  sketch: {steps: 2000, data: {batch_size: 8}}
  pixels: {steps: 3000}
