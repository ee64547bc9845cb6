"""Index coding (ResULIC, section 4.2): a caption as the tokenizer's ids, not as letters."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from zoo.bitstream.range_coding import Distribution, Reader, Writer, weighted

MAX_TOKENS = 75
_FIRST_MERGE = 512
_LONE_ASCII = slice(256, 350)  # a printable character that ends a word, such as "a" or ","


@cache
def _prior(vocabulary: int) -> Distribution:
    """Zipf's law. Byte-pair encoding numbers its merges from common to rare."""
    ranks = np.arange(vocabulary) - _FIRST_MERGE
    ranks[:_FIRST_MERGE] = 4096
    ranks[_LONE_ASCII] = 128
    return weighted((1 << 24) // (ranks + 32))


def write_tokens(writer: Writer, tokens: Sequence[int], vocabulary: int) -> None:
    writer.number(len(tokens), MAX_TOKENS + 1)
    writer.symbols(np.array(tokens), _prior(vocabulary))


def read_tokens(reader: Reader, vocabulary: int) -> tuple[int, ...]:
    return tuple(reader.symbols(reader.number(MAX_TOKENS + 1), _prior(vocabulary)).tolist())
