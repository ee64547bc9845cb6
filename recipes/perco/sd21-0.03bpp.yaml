# The paper's training: five epochs of OpenImages.
base: ../sd21.yaml
task: perco
output: runs/perco-sd21-0.03bpp
steps: 280000
data: {batch_size: 160}
optimizer: {warmup_steps: 10000}
model:
  compressor: {grid: 32, codes: 256, commitment: 1.0}
  loss: {timestep_grid: 50}
