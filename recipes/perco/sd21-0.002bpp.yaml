base: sd21-0.03bpp.yaml
output: runs/perco-sd21-0.002bpp
model: {compressor: {grid: 8, codes: 256}}
