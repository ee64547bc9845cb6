"""Randomly initialised models, as small as their structure allows."""

import torch
from diffusers import AutoencoderKL, UNet2DConditionModel
from omegaconf import OmegaConf
from transformers import CLIPTextConfig, CLIPTextModel

from zoo.components.backbone import Backbone
from zoo.components.backbone.sd21 import sd_scheduler
from zoo.registry.checkpoint import build_codec
from zoo.training.backbone.tokenizer import train_tokenizer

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
VECTOR = {"width": 8, "blocks": 1, "channels": 16, "code_width": 4, "codes": 16}
GUIDED = COMPRESSOR | {
    "pixel_widths": [4, 4],
    "pixel_blocks": 1,
    "guide_width": 4,
    "sft_width": 4,
    "fusion_widths": [4, 4],
    "sft_blocks": 1,
}
CONTROL, TWO_STEPS = {"ratio": 0.5, "head_width": 8}, {"steps": 2}
TRANSFORMER = {"window": 4, "width": 16, "depth": 1, "heads": 2, "mlp_width": 16, "iterations": 3}
VQGAN = {"codes": 32, "channels": 8, "width": 32, "multipliers": [1] * 5, "blocks": 1}
SETTINGS = {
    "resulic": {"compressor": COMPRESSOR, "control": CONTROL},
    "diffeic": {"compressor": GUIDED, "control": CONTROL, "sampling": TWO_STEPS},
    "perco": {"compressor": VECTOR, "sampling": TWO_STEPS},
    "assr-eic": {
        "fidelity": {
            "control": CONTROL,
            "embedding_width": 8,
            "semantic": {"encoder": "small", "width": 8, "head_width": 8},
        },
        "sampling": TWO_STEPS,
    },
    "mridc": {
        "vqgan": VQGAN,
        "coarse": VECTOR,
        "transformer": TRANSFORMER,
        "hint_width": 8,
        "hint_blocks": 1,
        "hint_channels": 6,
        "control": CONTROL,
        "sampling": TWO_STEPS,
    },
    "onestep": {
        "transforms": {
            **{"analysis_widths": [16, 8, 8], "analysis_depths": [1, 0, 0]},
            **{"synthesis_widths": [16, 8, 8, 4], "synthesis_depths": [1, 0, 0, 0]},
        },
        "context": {"slices": [4, 4], "passes": [6, 2], "width": 8},
        "lora_rank": 2,
        "loss": {"pixel": {"mse": 1.0}},
    },
}
OWN_DENOISER = {
    "lora_rank": 0,
    "transforms": {"forked_levels": 2},
    "texture": {"widths": [8, 8, 4, 4], "depths": [0, 0, 0, 1], "faintest": 0.5},
    "grading": {"sends_roughness": True},
}
GRADED = {
    "transforms": SETTINGS["onestep"]["transforms"]
    | {"synthesis_widths": [16, 8, 8], "synthesis_depths": [1, 0, 0]},
    "context": SETTINGS["onestep"]["context"],
    "control": CONTROL,
    "sampling": TWO_STEPS,
}


def settings(method, backbone, **changes):
    is_graded = "grading" in changes and method != "onestep"
    merged = OmegaConf.merge(
        GRADED if is_graded else SETTINGS[method], {"backbone": str(backbone)}, changes
    )
    return OmegaConf.to_container(merged)


def codec(method, backbone, **changes):
    """As after some training: no branch is still silenced by its zero initialisation."""
    torch.manual_seed(0)
    model = build_codec(method, settings(method, backbone, **changes), "test")
    for name, tensor in model.named_parameters():
        if not (tensor.any() or (name.startswith("backbone.") and "lora" not in name)):
            torch.nn.init.normal_(tensor, std=0.1)
    return model.eval()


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
