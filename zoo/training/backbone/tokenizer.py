"""Learns the nano backbone's tokenizer: CLIP's byte-level BPE with a small vocabulary."""

import json
from collections.abc import Iterable
from typing import Any

from tokenizers import Tokenizer, pre_tokenizers, trainers
from transformers import CLIPTokenizer

CONTEXT_LENGTH = 77


def train_tokenizer(captions: Iterable[str], vocabulary_size: int) -> Any:
    # Every byte, inside and at the end of a word, so that any text can be spelt. Listing them
    # also fixes their ids, which decide ties between merges.
    letters = sorted(pre_tokenizers.ByteLevel.alphabet())
    alphabet = letters + [f"{letter}</w>" for letter in letters]
    trainer = trainers.BpeTrainer(
        vocab_size=vocabulary_size - 2,
        special_tokens=alphabet,
        end_of_word_suffix="</w>",
        show_progress=False,
    )
    learner = Tokenizer.from_str(CLIPTokenizer().backend_tokenizer.to_str())
    learner.train_from_iterator(captions, trainer)
    model = json.loads(learner.to_str())["model"]
    tokens = [*sorted(model["vocab"], key=model["vocab"].get), "<|startoftext|>", "<|endoftext|>"]
    return CLIPTokenizer(
        vocab={token: index for index, token in enumerate(tokens)},
        merges=[tuple(pair) for pair in model["merges"]],
        model_max_length=CONTEXT_LENGTH,
    )
