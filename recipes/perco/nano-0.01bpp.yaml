base: [../nano-codec.yaml, ../nano-perco.yaml]
output: runs/perco-nano-0.01bpp
model:
  compressor: {grid: 16, codes: 1024}
