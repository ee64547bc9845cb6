# What the papers' recipes share. They have been rehearsed with random weights, but not trained.
data: {crop: 512, batch_size: 4, workers: 4}
optimizer: {name: adamw, lr: 1.0e-4}
trainer: {micro_batch: 4, checkpoint_every: 5000}
