import torch

from tests.support import tiny
from zoo.components.diffusion.decoder import LossConfig
from zoo.io.resources import WEIGHTS
from zoo.learning.perceptual import PixelLossConfig
from zoo.training.backbone.denoiser import DenoiserConfig, DenoiserTraining


def test_pixel_losses_train_the_unet_alone_and_only_up_to_the_last_timestep():
    config = DenoiserConfig(
        autoencoder=str(WEIGHTS / "nano/vae"),
        tokenizer=str(WEIGHTS / "nano/tokenizer"),
        unet=tiny.UNET,
        text_encoder=tiny.TEXT,
        loss=LossConfig(denoising=0, pixel=PixelLossConfig(mse=1.0)),
        last_timestep=30,
    )
    task, timesteps = DenoiserTraining(config), []
    task.backbone.unet.register_forward_pre_hook(lambda _, inputs: timesteps.append(inputs[1]))
    for _ in range(2):  # the second step meets the empty caption's remembered context
        terms = task.losses({"image": torch.rand(4, 3, 32, 32), "caption": ["a barn"] * 4})
        terms["loss"].backward()
    torch.testing.assert_close(terms["loss"], terms["mse"])
    assert torch.cat(timesteps).max() <= 30
    trained = {name.split(".")[1] for name, p in task.named_parameters() if p.grad is not None}
    assert trained == {"unet"}
