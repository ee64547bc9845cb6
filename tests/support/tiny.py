"""Randomly initialised models, as small as their structure allows."""

import torch
from diffusers import AutoencoderKL, DDIMScheduler, UNet2DConditionModel
from transformers import CLIPTextConfig, CLIPTextModel

from zoo.components.backbone import Backbone
from zoo.training.tokenizer import train_tokenizer

COMPRESSOR = {
    "width": 16,
    "blocks": 1,
    "slices": [4, 4],
    "z_channels": 4,
    "hyper_widths": [8, 8, 8],
    "context_widths": [8, 8],
}
UNET = {
    "block_out_channels": [16, 16],
    "down_block_types": ["CrossAttnDownBlock2D", "DownBlock2D"],
    "up_block_types": ["UpBlock2D", "CrossAttnUpBlock2D"],
    "layers_per_block": 1,
    "attention_head_dim": 2,
    "norm_num_groups": 4,
    "use_linear_projection": True,
}
TEXT = {"hidden_size": 8, "intermediate_size": 8, "num_hidden_layers": 1, "num_attention_heads": 1}


def sd_scheduler(prediction="epsilon"):
    return DDIMScheduler(
        beta_schedule="scaled_linear",
        beta_start=0.00085,
        beta_end=0.012,
        prediction_type=prediction,
    )


def sd_backbone():
    """Stable Diffusion's classes and schedule."""
    torch.manual_seed(0)
    tokenizer = train_tokenizer(["a red barn", "a blue lake"], 530)
    special = {"bos_token_id": tokenizer.bos_token_id, "eos_token_id": tokenizer.eos_token_id}
    vae = AutoencoderKL(
        block_out_channels=[4] * 4,
        down_block_types=["DownEncoderBlock2D"] * 4,
        up_block_types=["UpDecoderBlock2D"] * 4,
        norm_num_groups=2,
    )
    text_encoder = CLIPTextModel(CLIPTextConfig(vocab_size=len(tokenizer), **special, **TEXT))
    unet = UNet2DConditionModel(cross_attention_dim=8, **UNET)
    return Backbone(vae, unet, text_encoder, tokenizer, sd_scheduler())
