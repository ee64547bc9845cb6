"""What a PyTorch user expects of any module, for all five methods."""

import copy
import multiprocessing
import pickle
from contextlib import contextmanager
from functools import partial

import pytest
import torch
from lightning import Trainer
from torch.utils.data import DataLoader, TensorDataset

import zoo
from tests.support import tiny
from tests.support.pictures import blobs, photo, psnr
from zoo import ZooError
from zoo.cli import main
from zoo.framing.pixels import to_picture, to_tensor

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")
NAMES = ["resulic-0.02bpp", "diffeic-0.02bpp", "perco-0.01bpp", "assr-eic", "mridc-0.01bpp"]


@pytest.fixture(scope="module", params=NAMES)
def model(request):
    return zoo.load(request.param)


def batch_of(*pictures):
    return torch.cat([(to_tensor(picture) + 1) / 2 for picture in pictures])


def trainer(folder, **settings):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    return Trainer(accelerator="cpu", max_epochs=1, default_root_dir=folder, **quiet, **settings)


def test_a_pickled_copy_writes_the_same_bytes(model):
    data = model.compress(photo(90, 70))
    model.decompress(data)
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert twin.compress(photo(90, 70)) == data
        assert twin.decompress(data) == model.decompress(data)


@pytest.mark.parametrize("start", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_pool_of_processes_can_compress(codec, start):
    data = codec.compress(photo(90, 70))
    with multiprocessing.get_context(start).Pool(1) as pool:
        assert pool.map_async(codec.compress, [photo(90, 70)]).get(200) == [data]


def test_a_call_gives_the_picture_and_rate_of_a_real_file(model):
    pictures = [photo(250, 190), blobs(250, 190)]
    with torch.no_grad():
        out = model(batch_of(*pictures))
    assert out.keys() == {"x_hat", "bpp"}
    for picture, x_hat, bpp in zip(pictures, out["x_hat"], out["bpp"], strict=True):
        data = model.compress(picture)
        assert bpp.item() * 250 * 190 / 8 == pytest.approx(len(data), rel=0.02, abs=3)
        assert psnr(to_picture(2 * x_hat[None] - 1), model.decompress(data)) > 35


@pytest.mark.parametrize("mode", ["train", "eval"])
def test_a_call_has_gradients(model, mode):
    codec, x = copy.deepcopy(model).train(mode == "train"), batch_of(photo(50, 70))
    out = codec(x.requires_grad_())
    assert out["x_hat"].shape == x.shape
    assert 0 <= out["x_hat"].min() <= out["x_hat"].max() <= 1
    out["x_hat"].mean().backward(retain_graph=True)
    assert any(p.grad is not None and p.grad.any() for p in codec.parameters())
    assert (x.grad is not None and bool(x.grad.any())) == (codec.method != "assr-eic")
    if codec.method in ("resulic", "diffeic"):
        assert torch.autograd.grad(out["bpp"].sum(), x)[0].any()


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (torch.rand(3, 8, 8), "batch × 3"),
        (255 * torch.rand(1, 3, 8, 8), "from 0 to 1"),
        (torch.linspace(-1, 1, 192).view(1, 3, 8, 8), "from 0 to 1"),
        (torch.full((1, 3, 8, 8), torch.nan), "from 0 to 1"),
    ],
)
def test_a_call_refuses_other_shapes_and_ranges(codec, x, cause):
    with pytest.raises(ZooError, match=cause):
        codec(x)


@pytest.mark.usefixtures("random_perceptual_networks")
def test_the_users_trainer_tunes_a_codec_that_loads_again(model, tmp_path):
    codec, x = copy.deepcopy(model), batch_of(photo(128, 128), blobs(128, 128))
    own = trainer(tmp_path)
    own.fit(codec, DataLoader(x, 2))
    assert not codec.training
    assert codec.fingerprint != model.fingerprint
    data = codec.compress(photo(64, 64))

    [saved] = tmp_path.rglob("*.ckpt")
    assert main(["export", str(saved), str(tmp_path / "exported")]) == 0
    for place in (saved, tmp_path / "exported"):
        assert psnr(zoo.load(place).decompress(data), codec.decompress(data)) > 50

    pairs, dicts = TensorDataset(x, torch.zeros(2)), [{"image": image} for image in x]
    assert own.validate(codec, DataLoader(pairs, 2), verbose=False)[0]["val/loss"] > 0
    assert own.test(codec, DataLoader(dicts, 2), verbose=False)[0]["test/psnr"] > 12
    assert own.predict(codec, DataLoader(pairs, 2))[0]["x_hat"].shape == x.shape


@pytest.mark.usefixtures("random_perceptual_networks")
def test_every_layout_and_either_range_gives_the_same_loss(codec, tmp_path):
    x = batch_of(photo(100, 70), blobs(100, 70))
    layouts = [
        x,  # builds the random networks, which moves the seed
        x,
        TensorDataset(x, torch.zeros(2)),
        [(image, "") for image in x],
        [{"pixel_values": image} for image in x],
        [{"image": 2 * image - 1, "caption": ""} for image in x],
    ]
    losses = [
        trainer(tmp_path).validate(codec, DataLoader(data, 2), verbose=False)[0]["val/loss"]
        for data in layouts
    ]
    assert losses[1:] == pytest.approx([losses[1]] * 5)


class _Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_ckpt_is_opened_without_running_what_it_pickled(codec, tmp_path):
    checkpoint = {"state_dict": codec.state_dict(), "callbacks": _Trap(tmp_path / "ran")}
    codec.on_save_checkpoint(checkpoint)
    torch.save(checkpoint, tmp_path / "a.ckpt")
    assert zoo.load(tmp_path / "a.ckpt").fingerprint == codec.fingerprint
    assert not (tmp_path / "ran").exists()


@pytest.fixture(params=["inference_mode", "autocast", "float64"])
def setting(request):
    """A context manager."""

    @contextmanager
    def float64():
        torch.set_default_dtype(torch.float64)
        try:
            yield
            assert torch.get_default_dtype() == torch.float64
        finally:
            torch.set_default_dtype(torch.float32)

    autocast = partial(torch.autocast, "cpu", torch.bfloat16)
    return {"inference_mode": torch.inference_mode, "autocast": autocast, "float64": float64}[
        request.param
    ]


def test_every_call_works_under_torchs_global_settings(model, setting):
    picture = photo(64, 64)
    usual = model.decompress(model.compress(picture))
    with setting():
        codec = zoo.load(model.name)
        data = codec.compress(picture)
        decoded, out = codec.decompress(data), codec(batch_of(picture))
    assert psnr(decoded, model.decompress(data)) > 30
    assert psnr(decoded, picture) > psnr(usual, picture) - 1
    assert out["x_hat"].isfinite().all()


@pytest.mark.usefixtures("random_perceptual_networks")
def test_a_prompt_is_optimised_under_torchs_global_settings(sd_folder, setting):
    codec = tiny.codec("resulic", sd_folder)
    with setting():
        data = codec.compress(photo(64, 64), caption="a red barn", optimize_prompt=2)
    assert codec.decompress(data).size == (64, 64)
