# The paper's training. It gives five epochs of OpenImages; 280,000 steps is the figure in
# ASSR-EIC's comparison.
base: ../bases/sd21.yaml
task: perco
output: runs/perco-sd21-0.03bpp
steps: 280000
data: {batch_size: 160}
optimizer: {warmup_steps: 10000}
model:
  compressor: {grid: 32, codes: 256, commitment: 1.0}
  loss: {timestep_grid: 50}
