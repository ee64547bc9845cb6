base: [../bases/nano-codec.yaml, ../bases/nano-perco.yaml]
output: runs/perco-nano-0.03bpp
model:
  compressor: {grid: 32, codes: 256}
