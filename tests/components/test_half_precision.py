import pytest
import torch

from tests.support import tiny
from tests.support.pictures import blobs, photo
from zoo.components.tokens.tokenizer import VqganConfig, VqganTokenizer
from zoo.framing.pixels import to_tensor
from zoo.learning import perceptual


@pytest.mark.usefixtures("random_perceptual_networks")
@pytest.mark.parametrize("loss", [perceptual.dists, perceptual.lpips, perceptual.wasserstein])
def test_perceptual_gradients_under_float16_are_those_of_float32(loss):
    image, reference = to_tensor(blobs(32, 32)).requires_grad_(), to_tensor(photo(32, 32))
    with torch.autocast("cpu", torch.float16):
        scaled = 65536 * loss(image, reference)
    [found], [expected] = (torch.autograd.grad(x, image) for x in (scaled, loss(image, reference)))
    torch.testing.assert_close(found / 65536, expected)


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_the_vqgans_nearest_code_does_not_depend_on_autocast(dtype):
    tokenizer = VqganTokenizer(VqganConfig(**tiny.VQGAN), latent_stride=8)
    codes = torch.nn.init.normal_(tokenizer.vqgan.quantize.embedding.weight, 5, 0.1)
    features = 5 + 0.1 * torch.randn(1, 8, 9, 9)
    nearest = torch.cdist(features[0].flatten(1).T.double(), codes.double()).argmin(1)
    with torch.autocast("cpu", dtype):
        assert torch.equal(tokenizer.tokens(features).ravel(), nearest)
