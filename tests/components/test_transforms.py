import pytest
import torch
from torch.nn import functional as F

from zoo.components.backbone.nano_autoencoder import NanoAutoencoder
from zoo.components.transforms import Analysis, Mixer, Space, Synthesis, TransformsConfig


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
def test_a_mixer_gives_what_its_stored_convolutions_would(layout):
    mixer, x = Mixer(8).to(memory_format=layout), torch.randn(2, 8, 5, 7)
    for weight in mixer.parameters():
        torch.nn.init.normal_(weight, std=0.3)
    spread = mixer.norm(mixer.spread(x).movedim(1, -1)).movedim(-1, 1)
    gate, values = mixer.widen(spread).chunk(2, 1)
    torch.testing.assert_close(mixer(x), x + mixer.narrow(F.silu(gate) * values))


def test_a_latents_colours_can_reach_y_as_large_as_those_of_pixels():
    vae = NanoAutoencoder(thumbnail_gain=4.0, separate_colours=True)
    config = TransformsConfig([8, 8, 8], [0, 0, 0], [8, 8, 8], [0, 0, 0])
    image, space = torch.randn(1, 3, 64, 96), Space.of_latent(8, 8, colour_gain=1.0)
    latent = vae.encode(image)
    colours = Analysis(4, config, space).features(latent)[:, :3]
    torch.testing.assert_close(colours, Analysis(4, config).features(image)[:, :3])
    torch.testing.assert_close(space.mixed(colours, inverse=True), F.avg_pool2d(latent[:, :3], 4))


def test_a_fork_starts_as_the_ending_that_was_trained_and_then_keeps_its_own_weights():
    def built(forked):
        return Synthesis(4, TransformsConfig([8], [0], [8, 8, 4], [1, 1, 1], forked))

    trained, forked, again = built(0), built(2), built(2)
    inputs = torch.randn(1, 4, 2, 3), torch.rand(1, 1, 2, 3)
    forked.load_state_dict(trained.state_dict())
    both = trained(*inputs).repeat(1, 2, 1, 1)
    torch.testing.assert_close(forked(*inputs, with_sharp=True), both)
    forked.fork[-1][0].bias.data += 1
    again.load_state_dict(forked.state_dict())
    both[:, 3:] += 1 / 4
    torch.testing.assert_close(again(*inputs, with_sharp=True), both)
