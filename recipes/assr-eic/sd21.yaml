# The paper's training. It needs a VVC encoder and the neuralcompression package.
base: ../bases/sd21.yaml
task: assr-eic
output: runs/assr-eic-sd21
steps: 100000
data: {batch_size: 12}
optimizer: {lr: 5.0e-5, weight_decay: 0}
model:
  anchor: ms-illm
  pairs:
    anchors: {vvc: [42, 52], ms-illm: [1, 3]}  # the ranges are our choice
