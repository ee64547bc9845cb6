name: Kodak
images: 24
pixels: 393216
metrics: [psnr, ms_ssim, lpips, dists, niqe, clip_image]
published_as: kodak
published_curves: [VTM, MS-ILLM, DiffEIC, PerCo (SD), StableCodec]
