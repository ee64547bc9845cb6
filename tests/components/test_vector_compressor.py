import math

import pytest
import torch

from tests.support import golden, tiny
from tests.support.golden import assert_matches
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.compressors.vector import VectorCompressor, VectorCompressorConfig
from zoo.components.quantizer import VectorQuantizer
from zoo.registry.importers.perco import PERCO


@pytest.mark.parametrize(("rate", "grid"), [("0.1250", 64), ("0.0313", 32), ("0.0019", 8)])
def test_the_hyper_encoder_matches_the_open_version(rate, grid):
    vectors = golden.vectors("perco_hyper")
    expected = {name[7:]: tensor for name, tensor in vectors.items() if name.startswith(rate)}
    compressor = VectorCompressor(4, VectorCompressorConfig(grid=grid))
    golden.filled(compressor, PERCO, "compressor.", golden.manifest("perco_sd"), f"{rate}/")
    features = compressor.encoder(expected["latent"])
    assert_matches(features, expected["features"])
    assert_matches(
        compressor.quantizer.vq.project_in(features.flatten(2).mT), expected["projected"]
    )
    coded = compressor(expected["latent"])
    assert coded.indices[:, 0].tolist() == expected["indices"].tolist()
    assert_matches(coded.features, expected["quantized"])
    assert_matches(compressor.lookup(coded.indices), expected["quantized"])


@pytest.mark.parametrize(
    ("grid", "codes", "bpp"),
    [
        *[(64, 256, 0.1250), (64, 64, 0.0937), (32, 8192, 0.0507), (32, 256, 0.0313)],
        *[(16, 1024, 0.0098), (8, 1024, 0.0024), (8, 256, 0.0019)],
    ],
)
def test_the_papers_seven_settings_cost_what_it_says(grid, codes, bpp):
    config = VectorCompressorConfig(**tiny.VECTOR | {"grid": grid, "codes": codes})
    compressor, writer = VectorCompressor(4, config).eval(), Writer()
    indices = torch.randint_like(compressor.indices(torch.randn(1, 4, 64, 64)), 1, codes)
    compressor.write(indices, writer)
    payload = writer.finish()
    assert torch.equal(compressor.read(Reader(payload), 64, 64), indices)
    assert len(payload) == pytest.approx(grid**2 * math.log2(codes) / 8, abs=1)
    assert 8 * len(payload) / 512**2 == pytest.approx(bpp, abs=1.2e-4)


def test_a_product_quantiser_looks_up_what_it_coded_and_learns_only_when_asked():
    quantizer, features = VectorQuantizer(12, 8, 4, parts=3), torch.randn(2, 12, 2, 5)
    before = quantizer.vq._codebook.embed.clone()
    coded = quantizer(features, learn=False)
    assert coded.indices.shape == (2, 3, 2, 5)
    assert_matches(quantizer.lookup(coded.indices), coded.features)
    assert torch.equal(quantizer.vq._codebook.embed, before)
    quantizer(features)
    assert not torch.equal(quantizer.vq._codebook.embed, before)
