base: [../bases/nano-codec.yaml, ../bases/nano-perco.yaml, ../bases/nano-calm.yaml]
output: runs/perco-nano-0.002bpp
model:
  compressor: {grid: 8, codes: 256}
stages:
  soften:  # hides the 64-pixel cells. Kept short and without LPIPS, or combs take their place
    steps: 60
    data:
      batch_size: 4
      augmentation: {scale: [0.75, 1.1]}
    optimizer: {lr: 1.5e-4, warmup_steps: 10, decay_fraction: 1.0}
    model:
      blur: 4
      loss:
        preview: 0.1
        pixel: {mse: 1.0, dists: 0.06, dists_images: 1, dists_crop: 112, jitter: resample}
        sampled_steps: [1]
