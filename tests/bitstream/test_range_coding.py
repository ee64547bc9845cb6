import numpy as np
import pytest

from tests.support import reference_decoder
from zoo import ZooError
from zoo.bitstream.gaussian import LEVELS, gaussian_table, scale_levels, unrounded_ladder
from zoo.bitstream.range_coding import Reader, Writer


def message(seed, length):
    rng = np.random.default_rng(seed)
    levels = rng.integers(0, rng.integers(1, LEVELS + 1), length)
    values = np.rint(rng.normal(0, unrounded_ladder()[2 * levels] / 2**16)).astype(np.int64)
    return values, levels


def encode(values, levels):
    writer = Writer()
    writer.integers(values, levels, gaussian_table)
    return writer.finish()


def test_messages_come_back_and_waste_at_most_a_byte_or_two():
    for seed in range(600):
        values, levels = message(seed, seed % 60)
        payload = encode(values, levels)
        assert np.array_equal(Reader(payload).integers(levels, gaussian_table), values)
        tables = [np.diff(reference_decoder.gaussian_starts(level)) for level in levels]
        counts = [t[v + len(t) // 2 - 1] for t, v in zip(tables, values, strict=True)]
        assert len(payload) <= (24 - np.log2(counts)).sum() / 8 + 1.5


def test_outliers_escape_and_the_specified_decoder_agrees():
    values, levels = message(1, 2000)
    values[::97] = np.resize([-32768, 32767, 17, -17, 4000], len(values[::97]))
    payload = encode(values, levels)
    assert np.array_equal(Reader(payload).integers(levels, gaussian_table), values)
    decoder = reference_decoder.RangeDecoder(payload)
    assert np.array_equal(decoder.integers(levels, reference_decoder.gaussian_starts), values)


def test_an_impossible_payload_is_refused():
    with pytest.raises(ZooError, match="payload"):
        Reader(b"\xff" * 8).integers(np.zeros(4, int), gaussian_table)


def test_scales_go_to_the_nearest_level():
    scales = np.rint(unrounded_ladder()[::2]).astype(np.int64)
    for factor in (0.99, 1, 1.01):
        assert scale_levels((scales * factor).astype(np.int64)).tolist() == list(range(LEVELS))
    assert scale_levels(np.array([-5, 2**40])).tolist() == [0, LEVELS - 1]


@pytest.mark.parametrize("data", [b"", b"\0", b"\0" * 100, b"\xff" * 7, bytes(range(256)) * 3])
def test_flags_numbers_and_blobs_come_back(data):
    writer = Writer()
    writer.rare_flag(True)
    writer.number(0, 1)
    writer.number(5, 77)
    writer.blob(data)
    payload = writer.finish()
    reader = Reader(payload)
    assert (reader.rare_flag(), reader.number(1), reader.number(77)) == (True, 0, 5)
    assert reader.blob() == data
    assert len(payload) <= len(data) + 5


def test_a_blob_cannot_claim_more_than_the_file_holds():
    writer = Writer()
    writer.number(30, 32)
    with pytest.raises(ZooError, match="shorter"):
        Reader(writer.finish()).blob()
