# ResULIC's: 3,000 images resized to 512², with FID on patches. Its sample is not published.
name: MS-COCO 3k at 512²
side: 512
fit: stretch
images: 3000
metrics: [psnr, ms_ssim, lpips, dists, fid, kid]
