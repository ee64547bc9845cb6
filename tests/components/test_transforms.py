import pytest
import torch
from torch.nn import functional as F

from zoo.components.transforms import Mixer


@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
def test_a_mixer_gives_what_its_stored_convolutions_would(layout):
    mixer, x = Mixer(8).to(memory_format=layout), torch.randn(2, 8, 5, 7)
    for weight in mixer.parameters():
        torch.nn.init.normal_(weight, std=0.3)
    spread = mixer.norm(mixer.spread(x).movedim(1, -1)).movedim(-1, 1)
    gate, values = mixer.widen(spread).chunk(2, 1)
    torch.testing.assert_close(mixer(x), x + mixer.narrow(F.silu(gate) * values))
