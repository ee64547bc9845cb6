base: [../bases/nano-codec.yaml, ../bases/nano-perco.yaml]
output: runs/perco-nano-0.01bpp
model:
  compressor: {grid: 16, codes: 1024}
