# The test set, as DiffEIC and ResULIC use it: the short side resized to 768, then the middle square.
name: CLIC 2020 at 768²
side: 768
images: 428
metrics: [psnr, ms_ssim, lpips, dists, fid, kid, niqe, clip_image]
published_as: clic2020-768crop
published_curves: [VTM, MS-ILLM, DiffEIC, PerCo (SD), ResULIC]
