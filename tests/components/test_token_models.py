import pytest
import torch

from tests.support import golden, tiny
from tests.support.golden import assert_matches
from zoo.components.tokens.tokenizer import VqganConfig, VqganTokenizer
from zoo.components.tokens.transformer import MaskTransformer
from zoo.registry.importers.token_models import MASKGIT, VQGAN


def test_the_vqgan_matches_the_public_one():
    expected, tokenizer = golden.vectors("vqgan"), VqganTokenizer(VqganConfig(), 8)
    golden.filled(tokenizer, VQGAN, "tokenizer.", golden.manifest("vqgan_f16_1024"))
    encoder, seen = tokenizer.vqgan.encoder, {}
    encoder.mid.block_1.register_forward_pre_hook(lambda _, x: seen.update(before_mid=x[0].clone()))
    encoder.register_forward_hook(lambda *call: seen.update(encoded=call[2]))
    seen["features"] = tokenizer.features(expected["image"], None)
    tokens = tokenizer.tokens(seen["features"])
    assert tokens.tolist() == expected["indices"].tolist()
    seen["quantized"] = tokenizer.lookup(tokens)
    for name in ("before_mid", "encoded", "features", "quantized"):
        assert_matches(seen[name], expected[name])


def test_the_transformer_matches_maskgit():
    expected, seen = golden.vectors("maskgit"), {}
    model = MaskTransformer(1024, window=4, width=128, depth=2, mlp_width=512)
    golden.filled(model, MASKGIT, "transformer.", golden.manifest("maskgit_reduced"))
    model.stem.register_forward_hook(lambda _, x, y: seen.update(embedded=x[0], after_first=y))
    model.head.register_forward_hook(lambda _, x, y: seen.update(after_blocks=x[0], after_last=y))
    tokens = expected["tokens"].long()
    labels = expected["labels"].long().masked_fill(expected["drop_label"].bool(), -1)
    seen["logits"] = model(tokens, labels)
    assert model.sequence(tokens, labels).tolist() == expected["sequence"].tolist()
    for name in ("embedded", "after_first", "after_blocks", "after_last", "logits"):
        assert_matches(seen[name], expected[name], 5e-5)
    # Confusing these moves the outputs by less than the tolerance.
    assert (model.stem[0].eps, model.head[0].eps, model.blocks[0].norm1.eps) == (1e-12, 1e-12, 1e-5)


@pytest.fixture(scope="module")
def trained():
    """On grids that hold one code each."""
    torch.manual_seed(0)
    model = MaskTransformer(5, **tiny.TRANSFORMER, dropout=0, classes=3)
    optimizer = torch.optim.Adam(model.parameters(), 1e-2)
    for _ in range(120):
        optimizer.zero_grad()
        grids = torch.randint(5, (16, 1, 1)).expand(-1, 4, 9)
        model.losses(grids, torch.randint(-1, 3, (16,)))["loss"].backward()
        optimizer.step()
    return model.eval()


@pytest.mark.parametrize("size", [(1, 3), (4, 4), (3, 11), (37, 41)])
def test_decoding_fills_a_grid_of_any_size_from_its_surroundings(trained, size):
    grids = torch.tensor([1, 3]).view(2, 1, 1).expand(2, *size)
    hidden = torch.arange(grids.numel()).view(grids.shape) % 3 == 0
    assert torch.equal(trained.complete(grids.masked_fill(hidden, 5)), grids)


def test_decoding_keeps_the_tokens_that_were_sent(trained):
    grids = torch.randint(6, (3, 6, 7))
    completed = trained.complete(grids)
    assert completed.max() < 5
    assert torch.equal(completed[grids < 5], grids[grids < 5])
