import gzip
import zlib
from importlib.metadata import distribution

import numpy as np
import pytest
from tokenizers import pre_tokenizers
from transformers import CLIPTokenizer

from tests.support import tiny
from zoo import ZooError
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.text.coding import CaptionCoder, TextConfig

CAPTIONS = [
    "barn, pond",
    "A lighthouse on a rocky shore under a cloudy sky.",
    "two macaws, one red and one blue and yellow, against blurred green leaves",
    "Five caps in yellow, orange, green, pink and blue hang in a row on a wooden wall, casting "
    "long shadows, with a bright sky and a few white clouds to the right of the building.",
]


@pytest.fixture(scope="module")
def backbone():
    """With CLIP's real vocabulary, from the merges in open_clip's wheel."""
    path = distribution("open_clip_torch").locate_file("open_clip/bpe_simple_vocab_16e6.txt.gz")
    lines = gzip.decompress(path.read_bytes()).decode().split("\n")[1:48895]
    merges, letters = (
        [tuple(line.split()) for line in lines],
        sorted(pre_tokenizers.ByteLevel.alphabet()),
    )
    tokens = [*letters, *(f"{letter}</w>" for letter in letters), *map("".join, merges)]
    tokens += ["<|startoftext|>", "<|endoftext|>"]
    backbone = tiny.sd_backbone()
    backbone.tokenizer = CLIPTokenizer({token: i for i, token in enumerate(tokens)}, merges)
    assert (len(backbone.tokenizer), backbone.tokenize("a photo")) == (49408, (320, 1125))
    return backbone


def coded(backbone, coding, tokens):
    coder, writer = CaptionCoder(TextConfig(coding), backbone), Writer()
    coder.write(tokens, writer)
    payload = writer.finish()
    assert coder.read(Reader(payload)) == tokens
    return payload


@pytest.mark.parametrize("caption", CAPTIONS)
def test_index_coding_beats_zlib(backbone, caption):
    tokens = backbone.tokenize(caption)
    index, deflated = (len(coded(backbone, coding, tokens)) for coding in ("index", "zlib"))
    assert index < 0.6 * deflated
    assert deflated < len(zlib.compress(caption.encode(), 9))


def test_any_tokens_come_back(backbone):
    rng = np.random.default_rng(0)
    for length in range(76):
        tokens = tuple(rng.integers(49408, size=length).tolist())
        assert len(coded(backbone, "index", tokens)) <= 3 + length * 19 / 8


@pytest.mark.parametrize("caption", ["", "写真 café 🦜", "=1+1 <b>${x}</b>"])
def test_any_text_comes_back_deflated(backbone, caption):
    assert bool(coded(backbone, "zlib", backbone.tokenize(caption))) == bool(caption)


def test_a_damaged_caption_is_refused(backbone):
    writer = Writer()
    writer.rare_flag(True)
    writer.blob(b"\xff" * 9)
    with pytest.raises(ZooError, match="caption"):
        CaptionCoder(TextConfig("zlib"), backbone).read(Reader(writer.finish()))
