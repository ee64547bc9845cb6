"""The authors' DiffEIC and ResULIC releases, which share their code's ancestry and most names."""

import re
from pathlib import Path
from typing import Any

from torch import Tensor

from zoo.errors import ZooError
from zoo.io.pickles import read_release
from zoo.registry.importers.translation import Translation

_RESNET = r"^(control\.blocks\.\d+\.\d)\."
_SHARED = [
    (r"^(compressor\.encoder.*)\.resample", r"\1.conv1"),
    (r"^(compressor\.encoder.*)\.refine", r"\1.conv2"),
    (r"^(compressor\.encoder.*)\.shortcut", r"\1.downsample"),
    (r"\.resample\.", ".subpel_conv."),
    (r"\.refine\.", ".conv."),
    (r"\.shortcut\.", ".upsample."),
    (r"context\.nets\.hyper", "hyper_dec.hyper_dec"),
    (r"context\.nets\.slices\.(\d+)\.local", r"local_context.\1"),
    (r"context\.nets\.slices\.(\d+)\.channel", r"channel_context.\1.fushion"),
    (r"context\.nets\.slices\.(\d+)\.anchor", r"entropy_parameters_anchor.\1.fusion"),
    (r"context\.nets\.slices\.(\d+)\.rest", r"entropy_parameters_nonanchor.\1.fusion"),
    (r"prior\.density", "entropy_bottleneck"),
    (_RESNET + r"norm1", r"\1.in_layers.0"),
    (_RESNET + r"conv1", r"\1.in_layers.2"),
    (_RESNET + r"time_emb_proj", r"\1.emb_layers.1"),
    (_RESNET + r"norm2", r"\1.out_layers.0"),
    (_RESNET + r"conv2", r"\1.out_layers.3"),
    (_RESNET + r"conv_shortcut", r"\1.skip_connection"),
    (_RESNET + r"conv\.", r"\1.op."),
    (r"^control\.time_embedding\.linear_1", "control.control_model.time_embed.0"),
    (r"^control\.time_embedding\.linear_2", "control.control_model.time_embed.2"),
    (r"^control\.blocks\.12", "control.control_model.middle_block"),
    (r"^control\.blocks", "control.control_model.input_blocks"),
    (r"to_base\.12", "middle_block_out.0"),
    (r"to_base\.(\d+)", r"enc_zero_convs_out.\1.0"),
    (r"from_base\.(\d+)", r"enc_zero_convs_in.\1.0"),
    (r"to_decoder\.(\d+)", r"dec_zero_convs_out.\1.0"),
    (r"^control\.", "control_model."),
    (r"^compressor\.", "preprocess_model."),
]
# CompressAI changed these names in 1.2.7. Both spellings are read as the older one.
_PRIOR_NAMES = [
    (r"bottleneck\.matrices\.", "bottleneck._matrix"),
    (r"bottleneck\.biases\.", "bottleneck._bias"),
    (r"bottleneck\.factors\.", "bottleneck._factor"),
]
_UNUSED = (
    r"^(model|first_stage_model|cond_stage_model|perceptual_loss)\."  # frozen networks
    r"|^(betas|logvar|\w*alphas_cumprod\w*|posterior_\w+)$"  # the noise schedule
    r"|\.gaussian_conditional\.|bottleneck\.(_offset|_quantized_cdf|_cdf_length|target|\w+\.bound)$"
    r"|\.scale_list$"
)
_DIFFEIC_LAYERS = {
    "encoder.guides": {"0": "sft_1_8", "1": "sft_1_16", "2": "sft_1_16_2"},
    "encoder.stages": {
        **{"0.0": "g_a1", "0.1": "g_a1_ref", "1.0": "g_a2", "1.1": "g_a2_ref"},
        **{"2.0": "g_a3", "2.1": "g_a4", "2.2": "g_a5", "2.3": "g_a6"},
    },
    "hyper_encoder.guides": {str(index): f"sft_feature_h{index + 1}" for index in range(3)},
    "hyper_encoder.stages": {
        **{"0.0": "h_a0", "0.1": "h_a1", "1.0": "h_a3", "1.1": "h_a4"},
        **{"2.0": "h_a6", "2.1": "h_a7", "2.2": "h_a8", "2.3": "h_a9"},
    },
    "decoder.guides": {str(index): f"sft_feature_gs{index + 1}" for index in range(3)},
    "decoder.stages": {
        **{"0.0": "g_s0", "0.1": "g_s1", "1.0": "g_s2", "1.1": "g_s2_ref"},
        **{"2.0": "g_s3", "2.1": "g_s3_ref"},
    },
}

DIFFEIC = Translation(
    [
        *(
            (re.escape(f".{path}.{ours}."), f".{path.partition('.')[0]}.{theirs}.")
            for path, names in _DIFFEIC_LAYERS.items()
            for ours, theirs in names.items()
        ),
        (r"\.hyper_encoder\.", ".hyper_enc."),
        (r"\.hyper_guide\.", ".hyper_enc.sft_feature."),
        (r"\.to_latent\.", ".decoder.g_s4."),
        (r"\.transforms\.(\d)", r".norm_\1"),
        (r"\.convs\.(\d)", r".conv_\1"),
        (r"\.shared\.", ".mlp_shared.0."),
        (r"\.gain\.", ".mlp_gamma."),
        (r"\.shift\.", ".mlp_beta."),
        *_SHARED,
        *_PRIOR_NAMES,
    ],
    _UNUSED,
)
RESULIC = Translation(
    [
        (r"^compressor\.encoder", "compressor.encoder.g_a1"),
        (r"^compressor\.decoder", "compressor.decoder.g_s"),
        (r"\.hyper_encoder", ".hyper_enc.h_a"),
        *_SHARED,
        *_PRIOR_NAMES,
    ],
    _UNUSED + r"|\.f_c\.",
)
_RESULIC_SAMPLING = {  # the prompts are the authors' wording: see NOTICE
    "guidance": 2.5,
    "prompt_suffix": ", best quality, extremely detailed",
    "negative_prompt": "oil painting, cartoon, blurring, dirty, messy, low quality, frames, "
    "deformed, lowres, over-smooth.",
}


def _read(source: Path) -> dict[str, Tensor]:
    respell = Translation(_PRIOR_NAMES, "").their_key
    release = {respell(key): tensor for key, tensor in read_release(source, "state_dict").items()}
    scales = release.get("control_model.scale_list")
    if scales is not None and not (scales == 1).all():
        raise ZooError(f"{source}: control_model.scale_list is not all ones, as in the releases.")
    return release


def import_diffeic(source: Path, folder: Path, settings: dict[str, Any]) -> str:
    layers = [{"pad_with_black": True}, settings]
    return DIFFEIC.write_codec("diffeic", layers, _read(source), source, folder)


def import_resulic(source: Path, folder: Path, settings: dict[str, Any]) -> str:
    if not isinstance(settings.get("sampling"), dict) or "endpoint" not in settings["sampling"]:
        raise ZooError(
            "The release does not store N_r. Add sampling.endpoint=300 for its 0.03 bpp model, "
            "405 for 0.01 bpp, or 600 for 0.002 bpp."
        )
    layers = [{"pad_with_black": True, "sampling": _RESULIC_SAMPLING}, settings]
    return RESULIC.write_codec("resulic", layers, _read(source), source, folder)
