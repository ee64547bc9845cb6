name: Tecnick at 768²
side: 768
images: 140
metrics: [psnr, ms_ssim, lpips, dists, fid, kid, niqe, clip_image]
published_as: tecnick-768crop
published_curves: [VTM, MS-ILLM, DiffEIC, PerCo (SD)]
