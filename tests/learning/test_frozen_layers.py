from copy import deepcopy

import torch
from torch import nn

from zoo.learning import frozen_layers


def test_values_and_gradients_are_those_of_the_plain_network(monkeypatch):
    torch.manual_seed(0)
    plain = nn.Sequential(
        nn.Conv2d(64, 80, 3, padding=1),
        nn.SiLU(inplace=True),
        nn.Conv2d(80, 64, 3, stride=2, padding=1),
    ).requires_grad_(False)
    fast, calls, winograd = deepcopy(plain), [], frozen_layers.winograd
    frozen_layers.speed_up_frozen(fast)
    monkeypatch.setattr(frozen_layers, "winograd", lambda *a: calls.append(a) or winograd(*a))
    x = torch.randn(2, 64, 13, 18, requires_grad=True)
    found, expected = ((y, *torch.autograd.grad(y.square().sum(), x)) for y in (fast(x), plain(x)))
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=0)
    assert len(calls) == 2
