"""Stable Diffusion 2.1's architecture, for when its shapes are needed and its weights are not."""

import torch
from diffusers import AutoencoderKL, DDIMScheduler, UNet2DConditionModel
from transformers import CLIPTextConfig, CLIPTextModel, CLIPTokenizer

from zoo.components.backbone.backbone import Backbone

PREDICTION_TYPES = {"sd21-base": "epsilon", "sd21": "v_prediction", "sd-turbo": "epsilon"}


def sd_scheduler(prediction_type: str = "epsilon") -> DDIMScheduler:
    with torch.device("cpu"):
        return DDIMScheduler(
            beta_schedule="scaled_linear",
            beta_start=0.00085,
            beta_end=0.012,
            prediction_type=prediction_type,
            clip_sample=False,
            set_alpha_to_one=False,
            steps_offset=1,
        )


def untrained_sd21(name: str) -> Backbone:
    """With random weights, or with none under `torch.device("meta")`, and an empty vocabulary."""
    vae = AutoencoderKL(
        block_out_channels=(128, 256, 512, 512),
        down_block_types=("DownEncoderBlock2D",) * 4,
        up_block_types=("UpDecoderBlock2D",) * 4,
        layers_per_block=2,
    )
    unet = UNet2DConditionModel(
        attention_head_dim=(5, 10, 20, 20), cross_attention_dim=1024, use_linear_projection=True
    )
    text = CLIPTextConfig(
        hidden_size=1024,
        intermediate_size=4096,
        num_hidden_layers=23,
        num_attention_heads=16,
        hidden_act="gelu",
    )
    scheduler = sd_scheduler(PREDICTION_TYPES[name])
    return Backbone(vae, unet, CLIPTextModel(text), CLIPTokenizer(), scheduler).requires_grad_(
        False
    )
