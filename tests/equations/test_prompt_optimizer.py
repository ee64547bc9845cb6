"""ResULIC's Eq. 6 and Algorithm 1, against CLIP's own interface and the paper's formula."""

import pytest
import torch
from torch.nn import functional as F
from transformers import CLIPModel

from tests.codec.test_prompting import optimizer_for
from tests.equations.paper import alpha, mse, same, sigma, watch
from tests.support import tiny
from tests.support.pictures import photo
from zoo.codec.options import Options
from zoo.components.vision import CLIP_COLOURS, model_input


@torch.no_grad()
def clip_score(codec, folder, tokens):
    image = codec._trial(photo(128, 128), Options()).image
    pixels = model_input(image, 32, CLIP_COLOURS)
    output = CLIPModel.from_pretrained(folder)(codec.backbone.token_ids([tokens]), pixels)
    return F.cosine_similarity(output.text_embeds, output.image_embeds)[0]


@torch.no_grad()
def test_the_loss_is_equation_6_at_the_samplers_timesteps(sd_folder, clip_folder):
    codec = tiny.codec("resulic", sd_folder)
    optimizer, calls = optimizer_for(codec, str(clip_folder), clip_weight=0.7), watch(codec.control)
    tokens, generator = codec.backbone.tokenize("a red barn"), torch.Generator().manual_seed(0)
    score, z_0 = clip_score(codec, clip_folder, tokens), optimizer.z_0
    for _ in range(12):
        found = optimizer.loss(tokens, optimizer.vocabulary[list(tokens)], generator)
        (_, z_n, n, _), given, predicted = calls[-1]
        eps = (z_n - alpha(n) * z_0) / sigma(n) - alpha(300) / sigma(300) * (given["hint"] - z_0)
        same(found, mse(predicted, eps) + 0.7 * (1 - score))
    assert {call[0][2].item() for call in calls} == {100, 200, 300}


@pytest.mark.parametrize("projection", ["cosine", "euclidean"])
def test_projection_finds_the_nearest_token(sd_folder, projection):
    optimizer = optimizer_for(tiny.codec("resulic", sd_folder), projection=projection)
    optimizer.vocabulary = words = optimizer.vocabulary * (
        0.2 + torch.rand(len(optimizer.vocabulary), 1)
    )
    length = 9.0 if projection == "cosine" else 1.0
    assert optimizer._project(length * words[10:60]) == tuple(range(10, 60))


def test_pez_raises_clips_score_without_the_denoiser(sd_folder, clip_folder):
    codec = tiny.codec("resulic", sd_folder)
    optimizer = optimizer_for(codec, str(clip_folder), method="pez", lr=0.01)
    calls, first = watch(codec.control), next(optimizer.iterates((), 1))
    best = optimizer.run(first, 20, distance=None)
    assert not calls
    assert clip_score(codec, clip_folder, best) > clip_score(codec, clip_folder, first) + 0.01
