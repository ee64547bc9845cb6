# The validation set, as ResULIC uses it. The published DIV2K curves are at full size, so none is drawn.
name: DIV2K at 768²
side: 768
images: 100
metrics: [psnr, ms_ssim, lpips, dists, fid, kid, niqe, clip_image]
