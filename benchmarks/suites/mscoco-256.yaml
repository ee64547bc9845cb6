name: MS-COCO 30k at 256²
side: 256
fid_on: images
images: 30000
rates: [0.01, 0.02, 0.04, 0.08, 0.11]
