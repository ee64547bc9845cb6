import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
import torch
from lightning import Trainer
from lightning.pytorch.plugins import MixedPrecision
from safetensors.torch import load_file, save_file
from torch.utils.data import DataLoader

import zoo
from tests.support import tiny
from tests.support.pictures import photo
from zoo import ZooError
from zoo.cli import main
from zoo.codec.codec import Codec
from zoo.learning.trainable import Trainable
from zoo.methods.resulic import ResULIC
from zoo.training.callbacks import StopOnDivergence
from zoo.training.export import export
from zoo.training.recipe import read_recipe
from zoo.training.run import train


def overrides(settings):
    return [f"{key}={json.dumps(value)}" for key, value in settings.items()]


def validation_losses(stage_folder):
    with next(stage_folder.rglob("metrics.csv")).open() as log:
        return [float(row["val/loss"]) for row in csv.DictReader(log) if row["val/loss"]]


@pytest.fixture
def short(photo_folder):
    return {
        "data": {"root": str(photo_folder), "crop": 128, "batch_size": 2, "validation_images": 2},
        "optimizer": {"warmup_steps": 0, "lr": 2e-3},
        "trainer": {"accelerator": "cpu", "precision": "32-true", "checkpoint_every": 2},
        "steps": 6,
    }


@pytest.fixture
def stages(short, tiny_settings, tmp_path):
    def read(output, **changes):
        settings = short | {"task": "resulic", "output": str(tmp_path / output)}
        model = tiny_settings | {"loss": {"target_bpp": 0.02}}
        (tmp_path / "recipe.yaml").write_text(json.dumps(settings | {"model": model}))
        return read_recipe(
            tmp_path / "recipe.yaml", overrides({"optimizer.name": "muon"} | changes)
        )

    return read


@pytest.mark.usefixtures("random_perceptual_networks")
def test_the_nano_recipes_lead_from_photos_to_a_codec(short, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = [
        ("backbone/nano-autoencoder", {"network": {"block_out_channels": [8, 16, 16]}}),
        ("backbone/nano-denoiser", {"unet": tiny.UNET, "text_encoder": tiny.TEXT}),
        ("backbone/nano-restorer", {}),
        ("resulic/nano-0.02bpp", {"backbone": "exported/nano-restorer"}),
    ]
    for recipe, model in steps:
        name = recipe.removeprefix("backbone/").replace("/", "-")
        assert main(["train", recipe, *overrides(short | {"model": model})]) == 0
        assert main(["export", f"runs/{name}", f"exported/{name}", "--half"]) == 0
    for stage in ("nano-autoencoder/structure", "nano-denoiser/main", "nano-restorer/sketch"):
        first, *_, last = validation_losses(tmp_path / "runs" / stage)
        assert last < first, stage

    monkeypatch.chdir(tmp_path / "runs")
    codec = zoo.load(tmp_path / "exported" / name)
    assert codec.decompress(codec.compress(photo(90, 60))).size == (90, 60)


@pytest.mark.usefixtures("random_perceptual_networks")
@pytest.mark.parametrize(
    "recipes",
    [
        ["resulic/nano-0.02bpp"],
        ["diffeic/nano-0.02bpp"],  # from scratch, a few steps leave the loss within its noise
        ["perco/nano-0.01bpp"],
        ["assr-eic/nano"],
        ["mridc/nano-tokens-0.04bpp", "mridc/nano-0.04bpp"],
    ],
    ids=lambda recipes: recipes[-1],
)
def test_training_on_nano_helps_and_moves_only_what_it_should(
    recipes, short, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    started, finished, reached = [], [], []

    def snapshot(codec):
        return {name: (p.requires_grad, p.clone()) for name, p in codec.named_parameters()}

    def start(codec):
        started.append(snapshot(codec))
        reached.append(set())

    def note_gradients(codec):
        reached[-1] |= {
            n for n, p in codec.named_parameters() if p.grad is not None and p.grad.any()
        }

    monkeypatch.setattr(Codec, "on_train_start", start)
    monkeypatch.setattr(Codec, "on_after_backward", note_gradients)
    monkeypatch.setattr(Codec, "on_train_end", lambda codec: finished.append(snapshot(codec)))
    short["optimizer"]["lr"] = 1e-3
    short["model"] = {"loss": {"caption_dropout": 0.5}}
    stages = []
    for recipe in recipes:
        stages += (own := read_recipe(recipe, overrides(short | {"steps": 8})))
        train(own)
    for before, after, with_gradient in zip(started, finished, reached, strict=True):
        assert with_gradient == {name for name, (trains, _) in before.items() if trains}
        for name, (trains, tensor) in before.items():
            assert trains or torch.equal(tensor, after[name][1]), name
    trained = set().union(*reached)
    for stage in (stages[0], stages[-1]):
        first, *_, last = validation_losses(stage.folder)
        assert last < first, stage.name
    own = {name for name in after if not name.startswith("backbone.")}
    assert own <= trained
    assert (own == trained) != recipes[0].startswith("perco")

    export(Path(stages[-1].output), tmp_path / "codec", half=True)
    codec = zoo.load(tmp_path / "codec")
    assert codec.decompress(codec.compress(photo(131, 77))).size == (131, 77)


@pytest.mark.usefixtures("random_perceptual_networks")
def test_export_can_choose_the_endpoint(stages, tmp_path):
    train(stages("run", steps=1))
    scores = export(tmp_path / "run", tmp_path / "out", endpoints=[600, 30, 300])
    assert len(set(scores.values())) == 3
    assert zoo.load(tmp_path / "out").config.sampling.endpoint == min(scores, key=scores.get)


def test_a_resumed_run_ends_with_the_same_weights(stages, tmp_path, monkeypatch):
    train(stages("unbroken"))

    def fail_at_step_3(self, *_):
        if self.global_step == 3:
            raise RuntimeError("power cut")

    with monkeypatch.context() as patch:
        patch.setattr(ResULIC, "on_train_batch_start", fail_at_step_3)
        with pytest.raises(RuntimeError, match="power cut"):
            train(stages("broken"))
    saved = torch.load(tmp_path / "broken/main/progress.ckpt")
    assert saved["global_step"] == 2
    assert not any(name.startswith("backbone") for name in saved["state_dict"])
    with pytest.raises(ZooError, match="not finished"):
        export(tmp_path / "broken", tmp_path / "early")
    with pytest.raises(ZooError, match="other settings"):
        train(stages("broken", seed=1))

    train(stages("broken"))
    weights = [
        load_file(tmp_path / run / "main/trained.safetensors") for run in ("unbroken", "broken")
    ]
    torch.testing.assert_close(*weights, rtol=0, atol=0)


def test_a_run_can_start_from_a_checkpoint_and_export_overwrites_nothing(
    stages, tiny_checkpoint, tmp_path
):
    frozen = {"optimizer.lr": 0, "steps": 1, "data.validation_images": 0}
    train(stages("run", init=str(tiny_checkpoint), **frozen))
    export(tmp_path / "run", tmp_path / "out")
    before, after = (
        zoo.load(path).compressor.encoder for path in (tiny_checkpoint, tmp_path / "out")
    )
    torch.testing.assert_close(before.state_dict(), after.state_dict(), rtol=0, atol=0)
    with pytest.raises(ZooError, match="already exists"):
        export(tmp_path / "run", tmp_path / "out")


def test_only_the_named_parameters_train(stages, tiny_checkpoint, tmp_path):
    brief = {"init": str(tiny_checkpoint), "steps": 2, "data.validation_images": 0}
    train(stages("run", only=["control.*", "compressor.encoder.*"], **brief))
    before = load_file(tiny_checkpoint / "model.safetensors")
    after = load_file(tmp_path / "run/main/trained.safetensors")
    moved = [name for name in before if not torch.equal(before[name], after[name])]
    assert {name.split(".")[1] for name in moved if not name.startswith("control.")} == {"encoder"}
    assert any(name.startswith("control.") for name in moved)

    with pytest.raises(ZooError, match=r"'backbone.\*' matches nothing.*control"):
        train(stages("idle", only=["control.*", "backbone.*"], **brief))


def test_a_run_can_borrow_what_fits_from_a_model_of_another_size(stages, tiny_checkpoint, tmp_path):
    other = {"optimizer.lr": 0, "steps": 1, "data.validation_images": 0, "model.control.ratio": 1.0}
    with pytest.raises(ZooError, match="misshapen"):
        train(stages("strict", init=str(tiny_checkpoint), **other))
    with pytest.warns(match=r"borrow leaves \d+ tensors untrained, in: control\."):
        train(stages("run", borrow=str(tiny_checkpoint), **other))
    lent = load_file(tiny_checkpoint / "model.safetensors")
    trained = load_file(tmp_path / "run/main/trained.safetensors")
    name = "compressor.encoder.0.refine.weight"
    assert torch.equal(trained[name], lent[name])

    save_file({name: torch.zeros(1)}, stranger := tmp_path / "stranger.safetensors")
    with pytest.raises(ZooError, match="has no tensor with the name and shape"):
        train(stages("empty", borrow=str(stranger), **other))


def test_a_diverging_run_stops_with_advice(stages):
    with pytest.raises(ZooError, match=r"Lower optimizer\.lr"):
        train(stages("run", **{"optimizer.lr": 1e12}))


def spoil_gradients(codec):
    codec.compressor.encoder[0].refine.bias.grad.fill_(torch.inf)


def test_bad_gradients_stop_a_run_before_they_are_saved(stages, tmp_path, monkeypatch):
    monkeypatch.setattr(ResULIC, "on_after_backward", spoil_gradients)
    with pytest.raises(ZooError, match=r"gradients are not finite at step 0 \(in compressor"):
        train(stages("run", **{"trainer.checkpoint_every": 1}))
    assert not (tmp_path / "run/main/progress.ckpt").exists()


def test_float16_may_skip_a_few_steps_but_not_many():
    class Overflowing(Trainable):
        def __init__(self, bad_steps):
            super().__init__()
            self.weight, self.bad_steps = torch.nn.Parameter(torch.zeros(1)), bad_steps

        def losses(self, batch):
            is_bad = self.global_step < self.bad_steps
            return {"loss": (self.weight.abs().sqrt() if is_bad else self.weight).sum()}

    def fit(module):
        scaled = MixedPrecision("16-mixed", "cpu", torch.amp.GradScaler("cpu"))
        settings = {"accelerator": "cpu", "barebones": True, "max_steps": 60}
        trainer = Trainer(plugins=scaled, callbacks=StopOnDivergence(), **settings)
        trainer.fit(module, DataLoader([{"image": torch.zeros(1)}] * 60))
        return module.weight

    assert fit(Overflowing(10)) < 0
    with pytest.raises(ZooError, match=r"25 of the last 25 steps were skipped.*bf16-mixed"):
        fit(Overflowing(60))


@pytest.mark.parametrize(
    "broken",
    [
        "zoo.Codec.validation_step",
        "zoo.Codec.decompress",
        "zoo.Codec.on_save_checkpoint",
        "zoo.training.export.save_codec",
        "zoo.components.diffusion.decoder.pixel_losses",  # of the second stage alone
    ],
)
def test_a_late_fault_shows_at_the_start(stages, tmp_path, monkeypatch, broken):
    def fail(*_, **__):
        raise ZooError("late fault")

    def count(codec, *_):
        assert codec.global_step == 0, "the run went on"

    monkeypatch.setattr(broken, fail)
    monkeypatch.setattr(Codec, "on_train_batch_start", count)
    [first] = stages("run", steps=10**5, **{"trainer.checkpoint_every": 5000})
    second = replace(first, name="later", model=first.model | {"loss": {"pixel": {"mse": 1}}})
    with pytest.raises(ZooError, match=r"rehearsal.*late fault"):
        train([first, second])
    assert not (tmp_path / "run/.rehearsal").exists()


def test_a_rehearsal_changes_no_weight(stages, tmp_path, monkeypatch):
    train(stages("plain", steps=2))
    monkeypatch.setattr("zoo.training.run._WORTH_REHEARSING", 1)
    train(stages("rehearsed", steps=2))
    weights = [load_file(path) for path in tmp_path.rglob("trained.safetensors")]
    torch.testing.assert_close(*weights, rtol=0, atol=0)
