# ASSR-EIC's: the short side resized to 512, then the middle square. It follows DiffEIC for FID.
name: CLIC 2020 at 512²
side: 512
images: 428
metrics: [ms_ssim, lpips, dists, clip_image, fid]
