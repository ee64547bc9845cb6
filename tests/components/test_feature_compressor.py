import numpy as np
import pytest
import torch

from tests.support import golden
from tests.support.golden import assert_matches
from zoo.bitstream.fixed_point import exact_twin, snap
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.entropy.base import GaussianConditional
from zoo.components.feature_compressor import FeatureCompressor, FeatureCompressorConfig

EXPECTED = golden.vectors("resulic_compressor")


@pytest.fixture(scope="module")
def compressor():
    released = FeatureCompressor(4, FeatureCompressorConfig())
    return golden.filled(released, golden.manifest("resulic", "preprocess_model."))


def test_transforms_match_the_authors(compressor):
    y = compressor.encoder(EXPECTED["latent"])
    assert_matches(y, EXPECTED["y"])
    assert_matches(compressor.hyper_encoder(y), EXPECTED["z"])
    assert_matches(compressor.synthesize(EXPECTED["y_hat"]), EXPECTED["z_c"])


def test_side_information_matches_the_authors(compressor):
    side = compressor.prior(EXPECTED["z"])
    assert_matches(side.values, EXPECTED["z_hat"])
    assert_matches(2**-side.bits, EXPECTED["z_likelihoods"])
    assert_matches(compressor.context.nets["hyper"](side.values), EXPECTED["hyper_params"])


def test_context_model_matches_the_authors(compressor):
    y_hat, scales, means = compressor.context.predict(EXPECTED["y"], EXPECTED["z_hat"])
    assert_matches(y_hat, EXPECTED["y_hat"])
    assert_matches(scales, EXPECTED["scales"])
    assert_matches(means, EXPECTED["means"])
    assert torch.equal((y_hat - means).round(), EXPECTED["y_symbols"].float())

    indexes = GaussianConditional(EXPECTED["scale_table"].tolist()).build_indexes(scales)
    assert (indexes != EXPECTED["scale_indexes"]).sum() <= 2  # some scales sit on a boundary
    first, second = compressor.context.nets["slices"][:2]
    anchors = torch.from_numpy(np.indices((4, 8)).sum(0) % 2)
    assert_matches(first["local"](y_hat[:, :16] * anchors), EXPECTED["local_context_0"])
    assert_matches(second["channel"](y_hat[:, :16]), EXPECTED["channel_context_1"])


def test_rate_and_output_match_the_authors(compressor):
    result = compressor(EXPECTED["latent"])
    assert_matches(result.latent, EXPECTED["z_c"])
    assert_matches(result.bits, (EXPECTED["y_bits"] + EXPECTED["z_bits"])[0], 0.5)
    bits = compressor.context(EXPECTED["y"], EXPECTED["z_hat"]).bits
    assert_matches(bits.sum((0, 2, 3)), EXPECTED["y_bits_per_channel"], 0.5)


def test_fixed_point_follows_the_float_network_at_released_size(compressor):
    exact = exact_twin(compressor.context.nets["hyper"])(snap(EXPECTED["z_hat"]))
    assert_matches(exact.float(), EXPECTED["hyper_params"], 0.01)


def test_coding_is_lossless_and_near_the_estimate_at_released_size(compressor):
    writer = Writer()
    y_hat = compressor.write(EXPECTED["latent"], writer)
    payload = writer.finish()
    assert torch.equal(compressor.read(Reader(payload), 16, 32), y_hat)
    assert (y_hat - EXPECTED["y"]).abs().max() <= 0.5001
    estimate = (EXPECTED["y_bits"] + EXPECTED["z_bits"]).item() / 8
    assert 0.9 * estimate < len(payload) < 1.01 * estimate + 4
