"""Tiny, randomly initialised transformers models of the real classes, saved as folders."""

import torch
import transformers as hf

from zoo.training.backbone.tokenizer import train_tokenizer

_LAYERS = {
    "hidden_size": 8,
    "intermediate_size": 8,
    "num_hidden_layers": 1,
    "num_attention_heads": 1,
}
_VISION = _LAYERS | {"image_size": 32, "patch_size": 16}
_CHAT = (
    "{% for part in messages[0].content %}"
    "{{ '<image>' if part.type == 'image' else part.text }}{% endfor %} answer:"
)


def tokenizer():
    torch.manual_seed(0)
    return train_tokenizer(["a red barn", "a blue lake"], 530)


def _marks(words):
    names = ("bos_token_id", "eos_token_id", "pad_token_id")
    return {"vocab_size": len(words)} | {name: getattr(words, name) for name in names}


def _save(folder, *parts):
    for part in parts:
        part.save_pretrained(folder)
    return folder


def clip(folder):
    text = _LAYERS | _marks(tokenizer())
    config = hf.CLIPConfig(text_config=text, vision_config=_VISION, projection_dim=32)
    images = hf.CLIPImageProcessor(size={"shortest_edge": 32}, crop_size=32)
    return _save(folder, hf.CLIPModel(config), hf.CLIPProcessor(images, tokenizer()))


def blip2(folder):
    words = tokenizer()
    images = hf.BlipImageProcessor(size={"height": 32, "width": 32})
    processor = hf.Blip2Processor(images, words, num_query_tokens=2)
    text = _LAYERS | _marks(words) | {"ffn_dim": 8, "word_embed_proj_dim": 8, "init_std": 0.5}
    config = hf.Blip2Config(
        vision_config=_VISION | {"initializer_range": 0.5},
        qformer_config=_LAYERS | {"encoder_hidden_size": 8, "initializer_range": 0.5},
        text_config=text | {"model_type": "opt"},
        num_query_tokens=2,
        image_token_index=words.convert_tokens_to_ids("<image>"),
    )
    model = hf.Blip2ForConditionalGeneration(config)
    for tensor in model.parameters():  # its own initialisation hides the picture from the text
        if tensor.ndim > 1:
            torch.nn.init.normal_(tensor)
    return _save(folder, processor, model)


def llava(folder):
    words = tokenizer()
    words.add_tokens(["<image>"], special_tokens=True)
    words.model_max_length = 2048
    images = hf.CLIPImageProcessor(size={"shortest_edge": 32}, crop_size=32)
    processor = hf.LlavaProcessor(
        images, words, 16, "default", chat_template=_CHAT, num_additional_image_tokens=1
    )
    config = hf.LlavaConfig(
        vision_config=_VISION | {"model_type": "clip_vision_model"},
        text_config=_LAYERS | _marks(words) | {"model_type": "llama", "initializer_range": 0.5},
        image_token_index=words.convert_tokens_to_ids("<image>"),
        vision_feature_layer=-1,
    )
    model, generator = hf.LlavaForConditionalGeneration(config), torch.Generator().manual_seed(0)
    for _, tensor in sorted(model.named_parameters()):  # the same in every version of transformers
        if tensor.ndim > 1:
            torch.nn.init.normal_(tensor, std=0.5, generator=generator)
    return _save(folder, processor, model)


def sam(folder):
    torch.manual_seed(0)
    vision = {
        **{"hidden_size": 8, "output_channels": 8, "num_hidden_layers": 1, "mlp_dim": 8},
        **{"num_attention_heads": 1, "image_size": 64, "num_pos_feats": 4, "window_size": 2},
        **{"global_attn_indexes": [0], "initializer_range": 0.5},
    }
    config = hf.SamConfig(
        vision_config=vision,
        prompt_encoder_config={"hidden_size": 8, "image_size": 64},
        mask_decoder_config={"hidden_size": 8, "mlp_dim": 8, "num_attention_heads": 1},
    )
    return _save(folder, hf.SamModel(config))


def segformer(folder):
    torch.manual_seed(0)
    sizes = {"hidden_sizes": [8] * 4, "depths": [1] * 4, "num_attention_heads": [1] * 4}
    config = hf.SegformerConfig(**sizes, decoder_hidden_size=8, num_labels=4, initializer_range=0.5)
    images = hf.SegformerImageProcessor(size={"height": 64, "width": 64})
    return _save(folder, hf.SegformerForSemanticSegmentation(config), images)
