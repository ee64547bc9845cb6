base: sd21-0.04bpp.yaml
output: runs/mridc-sd21-0.01bpp
init: [imported/vqgan, imported/maskgit-256]
model: {vqgan: {downscale: 2}, transformer: {window: 16}}
