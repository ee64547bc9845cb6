base: ../bases/nano2-graded.yaml
task: resulic
output: runs/resulic-nano2
model:
  control: {ratio: 0.75}
  sampling: {endpoint: 160, steps: 2}
stages:
  graft:  # the two layers that touch the latent, which OneStep lacks
    steps: 400
    only: [analysis.trunk.0.*, synthesis.exit.*]
    data: {crop: 192, batch_size: 12}
    optimizer: {lr: 4.0e-3, warmup_steps: 10}
    model: {loss: {rate: 0.2}}
  sketch: {steps: 1200, optimizer: {lr: 1.0e-3}}
  pixels: &sampled
    steps: 6800
    data: {crop: 320}
    model: {loss: {sampled_steps: [2]}}
  finish: {<<: *sampled, steps: 19000}
