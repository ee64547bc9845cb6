base: ../bases/nano2.yaml
task: autoencoder
output: runs/nano2-autoencoder
data: {crop: 128, batch_size: 12}
model:
  network: {latent_channels: 16, separate_colours: true}
  latent_noise: 0.12
stages:
  structure:
    steps: 16000
    data: {augmentation: {scale: [0.6, 1.4]}}
    model: {pixel_loss: {mse: 1.0}}
    optimizer: {lr: 2.0e-3, decay_fraction: 0.6, decay_to: 0.3}
