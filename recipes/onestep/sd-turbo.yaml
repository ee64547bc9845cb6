# Our own design at the papers' scale. It has not been trained.
base: ../bases/sd21.yaml
task: onestep
output: runs/onestep-sd-turbo
data: {batch_size: 32}
optimizer: {warmup_steps: 1000, decay_fraction: 0.3}
trainer: {gradient_clip: 1.0}
model:
  backbone: sd-turbo
  transforms:
    analysis_widths: [512, 384, 256]
    analysis_depths: [6, 6, 4]
    synthesis_widths: [512, 384, 256, 96]
    synthesis_depths: [8, 8, 6, 2]
  context: {slices: [16, 32, 80, 192], width: 384}
stages:
  faithful:
    steps: 300000
    optimizer: {name: muon, lr: 5.0e-4}
    model: {backbone: none}
  texture:
    steps: 100000
    model:
      lora_rank: 32
      loss:
        pixel: {mse: 2.0, lpips: 1.0, lpips_net: vgg, dists: 1.0, dists_crop: 256}
        adversarial: 0.05
