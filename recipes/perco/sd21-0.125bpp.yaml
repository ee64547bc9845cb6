base: sd21-0.05bpp.yaml
output: runs/perco-sd21-0.125bpp
model: {compressor: {grid: 64, codes: 256}}
