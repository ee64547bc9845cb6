import pytest
import torch

from zoo import ZooError
from zoo.components.texture import NOISE_CHANNELS, Texture, TextureConfig
from zoo.components.transforms import Synthesis, TransformsConfig

SMALL = TextureConfig([8, 8, 4, 4], [1, 0, 0, 1])
CELLS = torch.full((1, 1, 2, 3), 0.5)


def transforms(forked_levels=2):
    return TransformsConfig([8], [0], [16, 8, 8, 4], [1, 0, 1, 0], forked_levels)


def sharp(synthesis, texture):
    y_hat = torch.linspace(-2, 2, 48).view(1, 8, 2, 3)
    noise = torch.randn(1, NOISE_CHANNELS, 16, 24)
    denoiser = texture and (lambda features: texture(features, CELLS, CELLS, noise))
    return synthesis(y_hat, CELLS, with_sharp=True, denoiser=denoiser)[:, 3:]


@pytest.mark.parametrize("forked_levels", [1, 2, 3])
def test_a_new_denoiser_leaves_the_fork_alone_and_each_exit_can_then_change_it(forked_levels):
    synthesis = Synthesis(8, transforms(forked_levels))
    texture = Texture(SMALL, transforms(forked_levels))
    before = sharp(synthesis, None)
    torch.testing.assert_close(sharp(synthesis, texture), before)
    assert len(texture.exits) == 1 + forked_levels
    for layer in texture.exits:
        torch.nn.init.normal_(layer.weight)
        assert (sharp(synthesis, texture) - sharp(synthesis, texture)).std() > 1e-4
        torch.nn.init.zeros_(layer.weight)


def test_large_weights_do_not_compound_from_level_to_level():
    texture = Texture(SMALL, transforms())
    with torch.no_grad():
        for layer in (*texture.entries, *texture.ups):
            layer.weight *= 100
        torch.nn.init.ones_(texture.exits[-1].weight)
    features = [torch.randn(1, 16, 2, 3), torch.randn(1, 8, 4, 6)]
    changes = texture(features, CELLS, CELLS, torch.randn(1, NOISE_CHANNELS, 16, 24))
    assert 0.1 < changes[-1].abs().max() < 20


def test_the_share_of_texture_rises_with_the_level_and_then_holds():
    config = TextureConfig(faintest=0.4, fullest=0.8, full_from=60)
    share = config.share(torch.tensor([0, 30, 60, 255]) / 255)
    assert share.tolist() == pytest.approx([0.4, 0.6, 0.8, 0.8])


@pytest.mark.parametrize(
    ("config", "forked_levels", "cause"),
    [(SMALL, 0, "forked_levels"), (SMALL, 4, "forked_levels"), (TextureConfig([8]), 2, "4 widths")],
)
def test_a_denoiser_that_does_not_fit_the_synthesis_is_refused(config, forked_levels, cause):
    with pytest.raises(ZooError, match=cause):
        Texture(config, transforms(forked_levels))
