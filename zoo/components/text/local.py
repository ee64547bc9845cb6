"""A captioner that runs on this machine: any of transformers' image-text-to-text models."""

from typing import Any

import torch
from PIL import Image

from zoo.components.pretrained import from_pretrained, frozen_model, quietly
from zoo.components.text.captioner import DESCRIBE, Captioner

_NEW_TOKENS = 75


class LocalCaptioner(Captioner):
    """A chat model is given instructions. Others, such as BLIP-2, caption unprompted."""

    def __init__(self, source: str, device: torch.device) -> None:
        self.model = frozen_model("AutoModelForImageTextToText", source, device)
        self.processor = from_pretrained("AutoProcessor", source)
        self.chats = bool(getattr(self.processor, "chat_template", None))

    def describe(self, picture: Image.Image) -> str:
        if not self.chats:
            return self._generate(self.processor(images=picture, return_tensors="pt"))
        return self._chat({"type": "image", "image": picture}, {"type": "text", "text": DESCRIBE})

    def answer(self, question: str) -> str | None:
        return self._chat({"type": "text", "text": question}) if self.chats else None

    def _chat(self, *content: dict[str, Any]) -> str:
        inputs = self.processor.apply_chat_template(
            [{"role": "user", "content": list(content)}],
            add_generation_prompt=True,
            tokenize=True,
            return_dict=True,
            return_tensors="pt",
        )
        return self._generate(inputs)

    def _generate(self, inputs: Any) -> str:
        inputs = inputs.to(self.model.device, self.model.dtype)
        with quietly():
            ids = self.model.generate(**inputs, max_new_tokens=_NEW_TOKENS, do_sample=False)[0]
        prompt = inputs.get("input_ids")
        if prompt is not None and torch.equal(ids[: prompt.shape[1]], prompt[0]):
            ids = ids[prompt.shape[1] :]  # a decoder-only model repeats its prompt
        return str(self.processor.decode(ids, skip_special_tokens=True))
