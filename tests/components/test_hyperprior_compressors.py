"""ResULIC's and DiffEIC's compressors at their released sizes."""

import copy
import struct
from itertools import accumulate, pairwise

import numpy as np
import pytest
import torch
from compressai.ans import BufferedRansEncoder

from tests.support import golden
from tests.support.golden import assert_matches
from zoo.bitstream.fixed_point import exact_twin, snap
from zoo.bitstream.range_coding import Reader, Writer
from zoo.components.compressors.feature import FeatureCompressor, FeatureCompressorConfig
from zoo.components.compressors.guided import GuidedCompressor, GuidedCompressorConfig
from zoo.components.quiet_imports import GaussianConditional
from zoo.registry.importers.latent_codecs import DIFFEIC, RESULIC


@pytest.fixture(scope="module", params=["resulic", "diffeic"])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def compressor(name):
    if name == "resulic":
        released, translation = FeatureCompressor(4, FeatureCompressorConfig()), RESULIC
    else:
        released, translation = GuidedCompressor(4, GuidedCompressorConfig()), DIFFEIC
    del released.steering
    return golden.filled(released, translation, "compressor.", golden.manifest(name))


@pytest.fixture(scope="module")
def expected(name):
    return golden.vectors(f"{name}_compressor")


@pytest.fixture(scope="module")
def inputs(expected):
    return 2 * expected.get("image", torch.zeros(())) - 1, expected["latent"]


def anchors_of(y):
    return torch.from_numpy(np.indices(y.shape[2:]).sum(0) % 2 == 1)


def test_transforms_match_the_authors(name, compressor, expected, inputs):
    y, z = compressor.analyse(*inputs)
    assert_matches(y, expected["y"])
    assert_matches(z, expected["z"])
    assert_matches(compressor.synthesize(expected["y_hat"], expected["z_hat"]), expected["z_c"])
    if name == "diffeic":
        w = compressor.f_c(expected["z_hat"])
        assert_matches(w, expected["w"])
        first_guide = compressor.decoder.guides[0](torch.cat([w, expected["y_hat"]], 1))
        assert_matches(first_guide, expected["guide_d1"])
        guides = torch.nn.Sequential(*compressor.encoder.guides)
        assert_matches(guides(expected["latent"]), expected["guide_g3"])


def test_side_information_matches_the_authors(compressor, expected):
    side = compressor.prior(expected["z"])
    assert_matches(side.values, expected["z_hat"])
    assert_matches(2**-side.bits, expected["z_likelihoods"])
    assert_matches(compressor.context.nets["hyper"](side.values), expected["hyper_params"])


def test_context_model_matches_the_authors(compressor, expected):
    y_hat, scales, means = compressor.context.predict(expected["y"], expected["z_hat"])
    assert_matches(y_hat, expected["y_hat"])
    assert_matches(scales, expected["scales"])
    assert_matches(means, expected["means"])
    assert torch.equal((y_hat - means).round(), expected["y_symbols"].float())

    indexes = GaussianConditional(expected["scale_table"].tolist()).build_indexes(scales)
    assert (indexes != expected["scale_indexes"]).sum() <= 4  # some scales sit on a boundary
    first, second = compressor.context.nets["slices"][:2]
    opening = y_hat[:, : compressor.context.slices[0]]
    assert_matches(first["local"](opening * anchors_of(y_hat)), expected["local_context_0"])
    assert_matches(second["channel"](opening), expected["channel_context_1"])


def test_rate_and_output_match_the_authors(compressor, expected, inputs):
    result = compressor(*inputs)
    assert_matches(result.latent, expected["z_c"])
    assert_matches(result.bits, (expected["y_bits"] + expected["z_bits"])[0], 0.5)
    bits = compressor.context(expected["y"], expected["z_hat"]).bits
    assert_matches(bits.sum((0, 2, 3)), expected["y_bits_per_channel"], 0.5)


def test_our_symbols_and_prior_give_the_authors_file_under_their_coder(
    compressor, expected, inputs
):
    y, z = compressor.analyse(*inputs)
    y_hat, _, means = compressor.context.predict(y, compressor.prior(z).values)
    symbols, anchors = (y_hat - means).round().int()[0], anchors_of(y)
    prior, gaussian = copy.deepcopy(compressor.prior.density), GaussianConditional(None)
    prior.update(force=True)
    gaussian.update_scale_table(expected["scale_table"].tolist())
    tables = [t.tolist() for t in (gaussian.quantized_cdf, gaussian.cdf_length, gaussian.offset)]
    values, indexes = [], []
    for start, stop in pairwise(accumulate(compressor.context.slices, initial=0)):
        for where in (anchors, ~anchors):
            values += symbols[start:stop, where].ravel().tolist()
            indexes += expected["scale_indexes"][0, start:stop, where].ravel().tolist()
    coder = BufferedRansEncoder()
    coder.encode_with_indexes(values, indexes, *tables)
    strings = [struct.pack(">I", len(s)) + s for s in (coder.flush(), *prior.compress(z))]
    file = struct.pack(">3I", *z.shape[2:], 2) + b"".join(strings)
    assert file == expected["bitstream"].numpy().tobytes()


def test_fixed_point_follows_the_float_network(compressor, expected):
    exact = exact_twin(compressor.context.nets["hyper"])(snap(expected["z_hat"]))
    assert_matches(exact.float(), expected["hyper_params"], 0.01)


def test_coding_is_near_the_estimate_and_follows_the_step(compressor, expected):
    sizes = []
    for step in (None, 96):
        writer = Writer()
        compressor.write(expected["y"], expected["z"], writer, step)
        sizes.append(len(payload := writer.finish()))
        y_hat = compressor.read(Reader(payload), *expected["latent"].shape[2:])["y_hat"]
        assert (y_hat - expected["y"]).abs().max() == pytest.approx((step or 64) / 128, abs=0.002)
    estimate = (expected["y_bits"] + expected["z_bits"]).item() / 8
    assert 0.9 * estimate < sizes[0] < 1.01 * estimate + 4
    assert sizes[1] < 0.95 * sizes[0]
