# 30,000 images resized to 512², as in PerCo (SD). It draws its own sample of them.
name: MS-COCO 30k at 512²
side: 512
fit: stretch
fid_on: images
images: 30000
published_as: mscoco30k-512
published_curves: [PerCo (official), PerCo (SD)]
