"""Real processes on loopback."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file

import zoo
from tests.support import tiny
from zoo import ZooError
from zoo.cli import main
from zoo.io.resources import shipped
from zoo.registry.methods import METHODS
from zoo.training.distribution import accumulation
from zoo.training.recipe import read_recipe
from zoo.training.run import train

ENVIRONMENT = {"OMP_NUM_THREADS": "1", "PYTHONPATH": str(Path(__file__).parents[2])}
REVIVING = {"revive_below": 0.5, "commitment": 0.1}
CHANGES = {
    "resulic": {"loss": {"target_bpp": 0.02}},
    "perco": {"compressor": REVIVING},
    "mridc": {"coarse": REVIVING},
}


@pytest.fixture(scope="module")
def write_recipe(tmp_path_factory, photo_folder, sd_folder):
    folder = tmp_path_factory.mktemp("runs")

    def write(name, method, steps=3, stages=None, workers=0, **trainer):
        recipe = {
            **{"task": method, "steps": steps, "output": str(folder / name), "stages": stages},
            "model": tiny.settings(method, sd_folder, **CHANGES.get(method, {})),
            "data": {
                "root": str(photo_folder),
                "crop": 128,
                "batch_size": 4,
                "validation_images": 1,
                "workers": workers,
            },
            "optimizer": {"lr": 1e-3},
            "trainer": {"accelerator": "cpu", "coded_images": 1, "gradient_clip": 1.0, **trainer},
        }
        (folder / f"{name}.yaml").write_text(json.dumps(recipe))
        return folder / f"{name}.yaml"

    return write


def start(*command, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, command)],
        env=os.environ | ENVIRONMENT | environment,
        start_new_session=True,
    )


def finish(*processes):
    try:
        assert [process.wait(400) for process in processes] == [0] * len(processes)
    finally:
        for process in processes:
            process.terminate()


def weights(recipe, stage="main"):
    return load_file(recipe.with_suffix("") / stage / "trained.safetensors")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def two_processes(write_recipe):
    recipes = {method: write_recipe(method, method, devices=2) for method in METHODS}
    for method in ("diffeic", "perco"):
        recipes[f"{method}-fsdp"] = write_recipe(
            f"{method}-fsdp", method, devices=2, strategy="fsdp"
        )
    one_task = {"SLURM_NTASKS": "1", "SLURM_PROCID": "0", "SLURM_LOCALID": "0", "SLURM_NODEID": "0"}
    finish(start("tests.support.ranks", *recipes.values(), **one_task))
    return recipes


@pytest.mark.parametrize("name", [*METHODS, "diffeic-fsdp", "perco-fsdp"])
def test_both_processes_end_with_the_same_weights_and_codebooks(two_processes, name, tmp_path):
    run = two_processes[name].with_suffix("")
    first, second = (torch.load(run / "main" / f"rank{rank}.pt") for rank in (0, 1))
    torch.testing.assert_close(first, second, rtol=0, atol=0)
    torch.testing.assert_close(first, weights(run), rtol=0, atol=0)
    assert main(["export", str(run), str(tmp_path / "codec")]) == 0
    assert zoo.load(tmp_path / "codec").method == name.removesuffix("-fsdp")


@pytest.mark.parametrize("method", ["diffeic", "perco"])
def test_sharding_changes_nothing_but_rounding(two_processes, method):
    whole, sharded = (weights(two_processes[name]) for name in (method, f"{method}-fsdp"))
    differences = torch.cat([(whole[name] - sharded[name]).abs().ravel() for name in whole])
    assert differences.mean() < 2e-5  # three steps move a weight by about 2e-3


def test_two_nodes_under_torchrun_train_every_stage_as_one_node_does(write_recipe, two_processes):
    recipe = write_recipe("nodes", "diffeic", stages={"main": {}, "more": {"steps": 1}}, nodes=2)
    meeting = ("--nnodes=2", "--master-addr=127.0.0.1", f"--master-port={free_port()}")
    command = ("-m", "zoo", "train", recipe)
    finish(
        *(start("torch.distributed.run", *meeting, f"--node-rank={n}", *command) for n in (0, 1))
    )
    torch.testing.assert_close(weights(recipe), weights(two_processes["diffeic"]), rtol=0, atol=0)
    assert weights(recipe, "more").keys() == weights(recipe).keys()


def interrupt(recipe, stop):
    """Start or resume a job, and signal it as soon as it has saved."""
    progress = recipe.with_suffix("") / "main" / "progress.ckpt"

    def saved_step():
        return torch.load(progress)["global_step"] if progress.exists() else 0

    before, job = saved_step(), start("zoo", "train", recipe)
    while saved_step() == before:
        assert job.poll() is None
        time.sleep(0.02)
    job.send_signal(stop)
    assert job.wait(60) != 0
    assert progress.exists()


def test_jobs_that_are_stopped_or_killed_end_as_unbroken_ones(write_recipe):
    plain = {"steps": 18, "micro_batch": 2, "checkpoint_every": 4}
    sharded = {"steps": 10, "strategy": "fsdp", "checkpoint_every": 3}
    pairs = [
        [write_recipe(f"{name}-{number}", "perco", **settings) for name in ("broken", "unbroken")]
        for number, settings in enumerate([plain, sharded])
    ]
    interrupt(pairs[0][0], signal.SIGTERM)
    interrupt(pairs[0][0], signal.SIGKILL)
    interrupt(pairs[1][0], signal.SIGKILL)
    finish(start("tests.support.ranks", *pairs[0], *pairs[1]))
    for pair in pairs:
        torch.testing.assert_close(*map(weights, pair), rtol=0, atol=0)


def test_a_signal_to_the_whole_group_saves_in_the_middle_of_a_step(write_recipe):
    settings = {"steps": 4, "workers": 1, "devices": 2, "micro_batch": 1}
    broken, unbroken = (write_recipe(name, "perco", **settings) for name in ("signalled", "calm"))
    assert start("tests.support.ranks", broken, SIGNAL_IN_PASS="4").wait(200) != 0
    assert torch.load(broken.with_suffix("") / "main/progress.ckpt")["global_step"] == 2
    finish(start("tests.support.ranks", broken, unbroken))
    torch.testing.assert_close(weights(broken), weights(unbroken), rtol=0, atol=0)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_stop_in_validation_leaves_no_worker_for_the_exit_to_wait_on(write_recipe, monkeypatch):
    recipe = write_recipe("validating", "perco", steps=9, workers=1, checkpoint_every=1)
    monkeypatch.setattr(
        zoo.Codec, "on_validation_start", lambda _: signal.raise_signal(signal.SIGTERM)
    )
    with pytest.raises(ZooError, match="told to stop") as _kept_with_its_frames:
        train(read_recipe(recipe))
    left = multiprocessing.active_children()
    for worker in left:
        worker.kill()
    assert not left


def test_gradient_checkpointing_changes_no_weight(write_recipe):
    recipes = [write_recipe(f"saving-{on}", "resulic", gradient_checkpointing=on) for on in (0, 1)]
    assert [main(["train", str(recipe)]) for recipe in recipes] == [0, 0]
    torch.testing.assert_close(*map(weights, recipes), rtol=0, atol=0)


def test_accumulation_follows_from_the_whole_batch():
    assert [accumulation(160, world, 4) for world in (1, 8, 40, 80)] == [40, 5, 1, 1]
    assert (accumulation(12, 2, 4), accumulation(12, 2, 0)) == (2, 1)
    with pytest.raises(ZooError, match="use 16"):
        accumulation(12, 8, 4)


def test_the_slurm_template_passes_on_its_arguments_and_the_jobs_shape(tmp_path):
    (tmp_path / "srun").write_text('#!/bin/sh\nprintf "%s|" "$@"\n')
    (tmp_path / "srun").chmod(0o755)
    job = {"SLURM_JOB_NUM_NODES": "2", "SLURM_NTASKS_PER_NODE": "4"}
    job["PATH"] = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    command = [
        "bash",
        shipped("recipes") / "clusters/slurm.sbatch",
        "a.yaml",
        "data.root=my photos",
    ]
    output = subprocess.check_output(command, env=job, text=True)
    assert output.endswith(
        "zoo|train|a.yaml|data.root=my photos|trainer.nodes=2|trainer.devices=4|"
    )
