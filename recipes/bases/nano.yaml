# What all nano recipes share. They are sized for two CPU cores.
data:
  batch_size: 8
  keep_in_memory: true
  augmentation: {scale: [0.6, 1.25], flip: true, colour: 0.08}
optimizer: {name: muon, lr: 1.0e-3, betas: [0.9, 0.99], weight_decay: 0.05, warmup_steps: 100}
trainer:
  precision: bf16-mixed  # on a CPU without bfloat16 instructions, 32-true is faster
  gradient_clip: 1.0
