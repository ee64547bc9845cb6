# One checkpoint for every rate. It starts from what OneStep learnt.
base: nano2-codec.yaml
borrow: onestep-nano
model:
  grading: {sends_roughness: true, levels: [8, 228], dead_zone: 0.03}
  transforms:
    colour_gain: 1.3333  # which gives y the colours that OneStep's has
    side_channels: 32
  loss: {latent: 0, faithful: 70, rates: {weights: [0.04, 100]}}
