# Starts from `zoo import vqgan` and `zoo import maskgit` (the 512² model). The supplement gives
# the transformer's optimiser; the stages, their lengths and the batch size are our choice.
base: ../bases/sd21.yaml
task: mridc
output: runs/mridc-sd21-0.04bpp
init: [imported/vqgan, imported/maskgit-512]
data: {batch_size: 16}
stages:
  transformer:
    steps: 100000
    optimizer: {betas: [0.9, 0.96], weight_decay: 1.0e-5}
    model: {trains: transformer}
  decoder:
    steps: 200000
