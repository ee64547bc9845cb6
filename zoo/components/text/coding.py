"""A file's caption: absent, index-coded, or deflated."""

import zlib
from dataclasses import dataclass

from zoo.bitstream.range_coding import Reader, Writer, invalid_payload
from zoo.bitstream.text import MAX_TOKENS, read_tokens, write_tokens
from zoo.components.backbone import Backbone, Tokens
from zoo.errors import check_choice, check_number

_RAW = -15  # no zlib header or checksum: the container has its own
_LONGEST_TEXT = 4096


@dataclass
class TextConfig:
    """A config's `text`. docs/text.md lists the fields."""

    coding: str = "index"  # "index", "zlib", or "none" for a model that takes no text
    max_tokens: int = MAX_TOKENS
    residual: bool = False  # keep only what the sketch fails to show (ResULIC, Eq. 5)
    learned_null: bool = False  # a trained constant stands for the empty caption
    understood: bool | None = None  # whether captions steer the picture; by default, not on nano


@dataclass(frozen=True)
class CaptionCoder:
    config: TextConfig
    backbone: Backbone

    def __post_init__(self) -> None:
        check_choice("text.coding", self.config.coding, ("index", "zlib", "none"))
        check_number("text.max_tokens", self.config.max_tokens, 1, MAX_TOKENS)

    @property
    def enabled(self) -> bool:
        return self.config.coding != "none"

    @property
    def understood(self) -> bool:
        said = self.config.understood
        return self.enabled and (not self.backbone.is_nano if said is None else said)

    def spell(self, tokens: Tokens) -> str:
        return str(self.backbone.tokenizer.decode(tokens))

    def write(self, tokens: Tokens, writer: Writer) -> None:
        if self.enabled:
            writer.rare_flag(bool(tokens))
        if tokens and self.config.coding == "index":
            write_tokens(writer, tokens, len(self.backbone.tokenizer))
        elif tokens:
            writer.blob(zlib.compress(self.spell(tokens).encode(), 9, _RAW))

    def read(self, reader: Reader) -> Tokens:
        if not (self.enabled and reader.rare_flag()):
            return ()
        if self.config.coding == "index":
            return read_tokens(reader, len(self.backbone.tokenizer))
        try:
            text = zlib.decompressobj(_RAW).decompress(reader.blob(), _LONGEST_TEXT).decode()
        except (zlib.error, UnicodeDecodeError) as error:
            raise invalid_payload("its caption cannot be read") from error
        return self.backbone.tokenize(text)
