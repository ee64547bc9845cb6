base: [../nano-codec.yaml, ../nano-perco.yaml]
output: runs/perco-nano-0.002bpp
model:
  compressor: {grid: 8, codes: 256}
