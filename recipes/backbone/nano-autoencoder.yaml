base: ../bases/nano.yaml
task: autoencoder
output: runs/nano-autoencoder
data: {crop: 128}
stages:
  structure:
    steps: 5000
    model: {pixel_loss: {mse: 1.0, lpips: 0.015}}
    optimizer: {lr: 1.2e-3}
  texture:
    steps: 6500
    model:
      pixel_loss: {mse: 1.0, lpips: 0.02, dists: 0.02, dists_images: 2}
      adversarial: 0.002
    optimizer: {decay_fraction: 1.0}
  preview:
    steps: 600
    model:
      fit_preview: true
      network: {scaling_factor: 1.25}  # brings the latent's spread to about 1
    optimizer: {name: adamw, lr: 1.0e-2, weight_decay: 0, warmup_steps: 0, decay_fraction: 1.0}
