"""A captioner that runs on this machine: any of transformers' image-text-to-text models."""

import re
from functools import cached_property
from typing import Any

import torch
from PIL import Image

from zoo.components.text.captioner import DESCRIBE, Captioner, words
from zoo.io.model_loading import frozen_model, processor, quietly
from zoo.io.no_code import no_downloaded_code

_NEW_TOKENS = 75
_PLAINLY = "Write a caption for this image."  # small models answer longer requests with one word
_TRIAL = ("A red barn beside a pond with two ducks.", "A red barn beside a pond.")
# Not after a short capitalised word, such as "St." or "Mr.".
_SENTENCE_END = re.compile(r"(?:\b[A-Z]\w{2,}|\b[a-z0-9]\w*|\W)[.!?]\"?(?=\s+[A-Z]|\s*$)")


def whole_sentences(text: str, most: int) -> str:
    """Without a last sentence that the limit on tokens cut short."""
    ends = [match.end() for match in _SENTENCE_END.finditer(text)][:most]
    if ends:
        return text[: ends[-1]]
    return (text.rpartition(",")[0] or text).rstrip(" .") + "." * bool(text.strip())


class LocalCaptioner(Captioner):
    """A chat model is asked to describe. Others, such as BLIP-2, caption unprompted."""

    def __init__(self, source: str, device: torch.device) -> None:
        self.model = frozen_model("AutoModelForImageTextToText", source, device)
        self.processor = processor("AutoProcessor", source)
        self.chats = bool(getattr(self.processor, "chat_template", None))
        images = getattr(self.processor, "image_processor", None)
        if images is not None and getattr(images, "do_image_splitting", False):
            images.do_image_splitting = False  # a dozen close-ups add nothing to one sentence

    @cached_property
    def finds_residuals(self) -> bool:
        """A chat model is tried once, on a question whose answer is known."""
        if not self.chats:
            return True
        found = words(self.residual(*_TRIAL) or "")
        return "ducks" in found and "barn" not in found

    def describe(self, picture: Image.Image) -> str:
        if not self.chats:
            return self._generate(self.processor(images=picture, return_tensors="pt"))
        image = {"type": "image", "image": picture}
        if self.finds_residuals:
            return whole_sentences(self._chat(DESCRIBE, image), _NEW_TOKENS)
        return whole_sentences(self._chat(_PLAINLY, image, one_sentence=True), 1)

    def answer(self, question: str) -> str | None:
        return self._chat(question) if self.chats else None

    def _chat(self, text: str, *images: dict[str, Any], one_sentence: bool = False) -> str:
        inputs = self.processor.apply_chat_template(
            [{"role": "user", "content": [*images, {"type": "text", "text": text}]}],
            add_generation_prompt=True,
            tokenize=True,
            return_dict=True,
            return_tensors="pt",
        )

        def has_begun_another(ids: torch.Tensor, *_: Any, **__: Any) -> torch.Tensor:
            said = self._spoken(ids[0], inputs).rstrip()
            ended = any(end.end() < len(said) for end in _SENTENCE_END.finditer(said))
            return torch.tensor([ended], device=ids.device)

        brief = {"stopping_criteria": [has_begun_another], "no_repeat_ngram_size": 4}
        return self._generate(inputs, **brief if one_sentence else {})

    def _generate(self, inputs: Any, **options: Any) -> str:
        inputs = inputs.to(self.model.device, self.model.dtype)
        with quietly(), no_downloaded_code():
            ids = self.model.generate(
                **inputs, max_new_tokens=_NEW_TOKENS, do_sample=False, **options
            )
        return self._spoken(ids[0], inputs)

    def _spoken(self, ids: torch.Tensor, inputs: Any) -> str:
        prompt = inputs.get("input_ids")
        if prompt is not None and torch.equal(ids[: prompt.shape[1]], prompt[0]):
            ids = ids[prompt.shape[1] :]  # a decoder-only model repeats its prompt
        return str(self.processor.decode(ids, skip_special_tokens=True))
