import json

import pytest
import torch
from huggingface_hub import constants

import zoo
from tests.support import perceptual_networks, pretrained, tiny
from tests.support.pictures import blobs
from zoo.learning import perceptual
from zoo.registry.checkpoint import build_codec, save_codec

SLOWEST = ("test_clusters.py", "test_run.py", "test_devices.py")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the two workers finish together."""
    items.sort(key=lambda item: item.path.name not in SLOWEST)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="session", autouse=True)
def empty_torch_cache(tmp_path_factory):
    """Tests behave the same whether or not this machine has LPIPS's weights."""
    torch.hub.set_dir(tmp_path_factory.mktemp("torch"))


@pytest.fixture(scope="session", autouse=True)
def nothing_from_outside(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ZOO_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("NO_PROXY", "127.0.0.1")
        patch.delenv("ZOO_REGISTRY", raising=False)
        patch.setattr(constants, "HF_HUB_OFFLINE", True)
        patch.setattr(constants, "HF_HUB_CACHE", str(tmp_path_factory.mktemp("hub")))
        yield


@pytest.fixture
def random_perceptual_networks(monkeypatch):
    perceptual_networks.make_random(monkeypatch)
    yield
    perceptual._network.cache_clear()


@pytest.fixture(scope="session")
def codec():
    return zoo.load("resulic-0.02bpp")


@pytest.fixture(scope="session")
def sd_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sd")
    tiny.sd_backbone().save(folder)
    return folder


@pytest.fixture(scope="session")
def clip_folder(tmp_path_factory):
    return pretrained.clip(tmp_path_factory.mktemp("clip"))


@pytest.fixture(scope="session")
def tiny_settings(sd_folder):
    return tiny.settings("resulic", sd_folder)


@pytest.fixture(scope="session")
def tiny_checkpoint(tmp_path_factory, tiny_settings):
    torch.manual_seed(0)
    folder = tmp_path_factory.mktemp("checkpoint") / "tiny"
    save_codec(build_codec("resulic", tiny_settings, "test"), folder)
    return folder


@pytest.fixture(scope="session")
def photo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photos")
    lines = []
    for index in range(10):
        blobs(200, 150, index).save(folder / f"{index}.png")
        lines.append(json.dumps({"file_name": f"{index}.png", "text": f"blobs number {index}"}))
    (folder / "metadata.jsonl").write_text("\n".join(lines))
    return folder
