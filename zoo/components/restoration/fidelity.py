"""ASSR-EIC's noise predictor: the frozen UNet, the fidelity module and their three additions."""

from dataclasses import dataclass, field
from typing import Any

from torch import Tensor, nn

from zoo.components.backbone.unet_blocks import decoder_blocks, encoder_blocks, has_attention
from zoo.components.constants import constant, once, repeated
from zoo.components.control import ControlAdapter, ControlConfig, Extension
from zoo.components.restoration.awareness import GlobalAdaptor, LocalModulator
from zoo.components.restoration.semantic import SemanticAttention, SemanticConfig


@dataclass
class FidelityConfig:
    control: ControlConfig = field(
        default_factory=lambda: ControlConfig(1.0, head_width=64, two_way=False, feeds="levels")
    )
    global_adaptor: bool = True
    local_modulator: bool = True
    embedding_width: int = 320
    semantic: SemanticConfig | None = field(default_factory=SemanticConfig)


class FidelityNetwork(nn.Module):
    def __init__(self, unet: Any, latent_channels: int, config: FidelityConfig) -> None:
        super().__init__()
        self.control = control = ControlAdapter(unet, latent_channels, **vars(config.control))
        width, time_width = config.embedding_width, unet.time_embedding.linear_2.out_features
        self.adaptor = GlobalAdaptor(width, time_width) if config.global_adaptor else None
        self.modulator = None
        if config.local_modulator:
            self.modulator = LocalModulator(width, {i: control.widths[i] for i in control.outgoing})
        self.semantic = None
        if config.semantic:
            sides = {
                "control": control.blocks,
                "encoder": encoder_blocks(unet),
                "decoder": decoder_blocks(unet),
            }
            places = {
                f"{side}{index}": block[0].out_channels
                for side, blocks in sides.items()
                for index, block in enumerate(blocks)
                if has_attention(block)
            }
            self.semantic = SemanticAttention(config.semantic, places)


class Informed(Extension):
    """The additions, worked out once for a picture and used at every sampling step."""

    def __init__(self, network: FidelityNetwork, degraded: Tensor, encoding: Tensor) -> None:
        self.network = network
        if network.adaptor:
            self.global_embeddings = network.adaptor(encoding)
        if network.modulator:
            self.local_embeddings = network.modulator.embed(encoding)
        if network.semantic:
            self.semantic = constant(network.semantic.features(degraded))

    def times(self, base: Tensor, control: Tensor) -> tuple[Tensor, Tensor]:
        if not self.network.adaptor:
            return base, control
        for_base, for_control = (repeated(part, base) for part in self.global_embeddings)
        return base + for_base, control + for_control  # Eq. 6

    def after_block(self, side: str, index: int, features: Tensor) -> Tensor:
        if not (attend := self.network.semantic):
            return features
        semantic = once(
            self.semantic, len(features), lambda: constant(repeated(self.semantic, features))
        )
        return attend(f"{side}{index}", features, semantic)

    def outgoing(self, index: int, features: Tensor) -> Tensor:
        if not (modulate := self.network.modulator):
            return features
        embeddings = repeated(self.local_embeddings.transpose(0, 1), features).transpose(0, 1)
        return modulate(index, features, embeddings)
