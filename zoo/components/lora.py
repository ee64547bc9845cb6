"""Low-rank adaptation (Hu et al., 2022) of a backbone's UNet, through PEFT."""

from torch import nn

from zoo.components.backbone import Backbone
from zoo.errors import ZooError

_ADAPTED = ("to_q", "to_k", "to_v", "to_out.0", "proj", "net.2", "conv1", "conv2")


def add_lora(backbone: Backbone, rank: int) -> None:
    """The adapters train, and go into the codec's checkpoints. At first they change nothing."""
    try:
        from peft import LoraConfig, inject_adapter_in_model
    except ImportError as error:
        raise ZooError("LoRA needs PEFT. Run: pip install peft") from error
    config = LoraConfig(r=rank, lora_alpha=rank, target_modules=list(_ADAPTED))
    inject_adapter_in_model(config, backbone.unet)
    for name, part in backbone.unet.named_modules(prefix="unet"):
        if isinstance(part, nn.ModuleDict) and name.endswith(("lora_A", "lora_B")):
            backbone.tune(name, part)
