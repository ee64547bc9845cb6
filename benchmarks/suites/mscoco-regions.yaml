# MRIDC's region test. Its own 411 images are not published, so any with such a box are taken.
name: MS-COCO regions at 512²
side: 512
fit: stretch
box_share: [0.3, 0.4]
metrics: [roi_psnr, roi_ms_ssim, roi_lpips, roi_dists, psnr, lpips]
