import socket

import pytest
import torch

from tests.support import tiny
from tests.support.pictures import photo
from zoo import ZooError, read_image
from zoo.bitstream.container import unpack
from zoo.codec.prompt_optimizer import PromptOptimizer, PromptOptimizerConfig


def caption_in(codec, data):
    return codec.captions.spell(codec.receive(unpack(data)).prompt)


def optimizer_for(codec, clip=None, **settings):
    with torch.no_grad():
        trial = codec._trial(photo(128, 128), codec.Options())
        guide = trial.guide()
    config = PromptOptimizerConfig(**settings)
    return PromptOptimizer(config, codec.decoder, guide, trial.image, clip)


@torch.no_grad()
def mean_loss(optimizer, tokens):
    generator, vectors = torch.Generator().manual_seed(1), optimizer.vocabulary[list(tokens)]
    return sum(optimizer.loss(tokens, vectors, generator).item() for _ in range(12)) / 12


def test_without_a_captioner_the_caption_is_empty_and_nothing_is_sent(codec, monkeypatch):
    monkeypatch.delattr(socket, "socket")
    assert caption_in(codec, codec.compress(photo())) == ""


def test_resulic_keeps_what_its_sketch_fails_to_show(codec):
    original, seen = read_image(photo()), []

    def captioner(picture):
        seen.append(picture)
        return "a woman in a navy uniform" if picture == original else "a woman in a hat"

    data = codec.compress(original, captioner=captioner)
    assert caption_in(codec, data) == "navy uniform"
    assert seen == [original, codec.decompress(data, steps=0)]
    assert (
        caption_in(codec, codec.compress(original, captioner=captioner, caption="a cap")) == "cap"
    )


def test_perco_keeps_the_whole_caption(sd_folder):
    codec = tiny.codec("perco", sd_folder)
    assert caption_in(codec, codec.compress(photo(), captioner=lambda _: "a barn")) == "a barn"


@pytest.mark.parametrize("projection", ["cosine", "euclidean"])
def test_the_optimiser_lowers_its_loss_on_a_real_photo(sd_folder, projection):
    codec = tiny.codec("resulic", sd_folder)
    optimizer = optimizer_for(codec, projection=projection, lr=0.01)
    start = codec.backbone.tokenize("a red barn by a lake")
    *_, last = optimizer.iterates(start, 40)
    assert len(last) == len(start)
    assert mean_loss(optimizer, last) < mean_loss(optimizer, start)


def test_the_nearest_picture_wins_even_if_it_is_the_start(codec):
    optimizer, start, judged = optimizer_for(codec, select_every=2), (600, 601), []

    def distance(tokens):
        judged.append(tokens)
        return abs(len(judged) - 3)

    assert optimizer.run(start, 5, distance) == judged[2]
    assert (len(judged), judged[0]) == (4, start)
    assert optimizer.run(start, 2, lambda tokens: float(tokens != start)) == start


@pytest.mark.usefixtures("random_perceptual_networks")
@pytest.mark.parametrize("method", ["resulic", "perco"])
def test_an_optimised_prompt_goes_into_the_file(sd_folder, clip_folder, method, monkeypatch):
    codec, scores = tiny.codec(method, sd_folder, text={"coding": "index"}), iter([9.0, 1.0])
    monkeypatch.setattr("zoo.codec.prompts.lpips", lambda *_: torch.tensor(next(scores)))
    data = codec.compress(photo(64, 64), optimize_prompt=2, clip=clip_folder)
    assert len(codec.receive(unpack(data)).prompt) == 16
    assert all(tensor.grad is None for tensor in codec.parameters())


def test_a_clip_with_another_vocabulary_is_refused(codec, clip_folder):
    with pytest.raises(ZooError, match="token embeddings"):
        codec.compress(photo(), optimize_prompt=1, clip=clip_folder)
