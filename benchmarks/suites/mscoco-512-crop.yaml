# ASSR-EIC's: the short side resized to 512, then the middle square. It follows PerCo for FID.
name: MS-COCO, the middle 512²
side: 512
fid_on: images
metrics: [ms_ssim, lpips, dists, clip_image, fid]
