# Above 0.05 bpp the paper adds LPIPS. Its weight is the open version's.
base: sd21-0.03bpp.yaml
output: runs/perco-sd21-0.05bpp
data: {batch_size: 40}
model:
  compressor: {grid: 32, codes: 8192}
  sampling: {steps: 5}
  loss: {pixel: {lpips: 0.1, jitter: none}}
