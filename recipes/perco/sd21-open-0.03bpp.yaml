# As PerCo (SD), the open version, trains.
base: ../bases/sd21.yaml
task: perco
output: runs/perco-sd21-open-0.03bpp
steps: 50000
data: {batch_size: 160}
optimizer: {lr: 1.0e-5}
trainer: {gradient_clip: 1.0}
model: {finetune: full, text: {learned_null: false}}
