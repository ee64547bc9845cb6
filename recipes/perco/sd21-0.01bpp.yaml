base: sd21-0.03bpp.yaml
output: runs/perco-sd21-0.01bpp
model: {compressor: {grid: 16, codes: 1024}}
