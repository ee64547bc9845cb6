"""Run as `python -m`: read first.zic and write second.zic, under this process's settings."""

import sys
from pathlib import Path

import torch

import zoo
from tests.support.pictures import photo
from zoo.bitstream.container import unpack

folder, dtype, threads = Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
torch.set_num_threads(threads)
codec = zoo.load("resulic-0.02bpp", dtype=dtype)
first, second = (folder / "first.zic").read_bytes(), codec.compress(photo(384, 256))
(folder / "second.zic").write_bytes(second)
codec.decompress(first).save(folder / "first.png")
torch.save(
    [codec.receive(unpack(data)).maps["y_hat"] for data in (first, second)], folder / "symbols.pt"
)
print(torch.backends.cpu.get_cpu_capability())
