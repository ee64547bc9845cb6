"""What `compress_many` and `decompress_many` share: the caller's stream, and its checks."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from torch import Tensor

from zoo.codec.batching import Batcher, Job, Tile, raising, started
from zoo.codec.weights import Fingerprinted
from zoo.errors import ZooError, caught
from zoo.framing.streams import ahead, check_stream


def in_batches(
    codec: Fingerprinted,
    items: Iterable[Any],
    start: Callable[[bytes, Any], Job[Any]],
    network: Callable[[list[Tile]], Tensor],
    batch_size: int | None,
    return_errors: bool,
    read: Callable[[Any], Any] | None = None,
) -> Iterator[Any]:
    check_stream(items)
    weights = codec.prepared_weights
    batcher = Batcher(weights.in_use()(network), batch_size, codec.device, weights.give_way)

    def outcomes() -> Iterator[Any]:
        fingerprint = codec.fingerprint

        def check() -> None:
            if codec.fingerprint != fingerprint:
                raise ZooError("The codec's weights changed in the middle of a stream.")

        begin = partial(started, partial(weights.in_use()(start), fingerprint))
        ready = ahead(partial(caught, read), items) if read else items
        # On a CPU, entropy decoding would only take cores from the networks.
        spare = codec.device.type != "cpu" and not read
        yield from batcher.run(ahead(begin, ready) if spare else map(begin, ready), check)

    return outcomes() if return_errors else raising(outcomes())
