"""The variables that SLURM sets in each way of starting a job."""

import pytest

from zoo import ZooError
from zoo.cli import main
from zoo.training.distribution import TrainerConfig, build_trainer

STEP = {"SLURM_PROCID": 0, "SLURM_LOCALID": 0, "SLURM_NODEID": 0, "SLURM_STEP_ID": 0}


@pytest.fixture
def job(monkeypatch):
    def start(tasks, nodes=1, **variables):
        for name, value in {"SLURM_NTASKS": tasks, "SLURM_NNODES": nodes, **variables}.items():
            monkeypatch.setenv(name, str(value))

    return start


def trainer(devices, nodes=1):
    return build_trainer(TrainerConfig("cpu", devices, nodes), logger=False)


@pytest.mark.parametrize(
    ("tasks", "variables"),
    [(1, STEP), (4, {"SLURM_PROCID": 0, "ENVIRONMENT": "BATCH"}), (4, {})],
    ids=["one task", "batch script without srun", "salloc"],
)
def test_a_lone_process_starts_one_for_each_device(job, tasks, variables):
    job(tasks, **variables)
    assert trainer(4).world_size == 4
    assert not trainer(4).strategy.cluster_environment.creates_processes_externally


def test_sruns_own_tasks_are_used(job):
    job(8, 2, ENVIRONMENT="BATCH", **STEP)
    assert trainer(4, 2).world_size == 8
    assert trainer(4, 2).strategy.cluster_environment.creates_processes_externally


@pytest.mark.parametrize(
    ("tasks", "nodes", "devices"), [(4, 1, 1), (2, 1, 4), (2, 2, 4), (1, 2, 4)]
)
def test_tasks_that_do_not_match_the_devices_are_refused(job, tasks, nodes, devices):
    job(tasks, nodes, **STEP)
    with pytest.raises(ZooError, match=f"--ntasks-per-node={devices}"):
        trainer(devices, nodes)


def test_the_benchmark_checks_too(job, photo_folder, tmp_path, capsys):
    job(4, **STEP)
    assert main(["benchmark", str(photo_folder), "-m", "-o", str(tmp_path / "out")]) == 1
    assert "SLURM started 4 tasks" in capsys.readouterr().err
