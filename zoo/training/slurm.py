"""Who starts the processes under SLURM: srun, or Lightning."""

import os
from typing import Any

from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.fabric.plugins.environments.slurm import SLURMEnvironment
from lightning.fabric.plugins.environments.torchelastic import TorchElasticEnvironment

from zoo.errors import ZooError


def _tasks() -> int | None:
    """How many copies of this command SLURM started; None if it did not, or torchrun did."""
    variables = os.environ
    if "SLURM_NTASKS" not in variables or TorchElasticEnvironment.detect():
        return None
    # A batch script or a shell sees the job's number of tasks too, though it runs only once.
    in_script = variables.get("ENVIRONMENT") == "BATCH" and "SLURM_STEP_ID" not in variables
    in_shell = SLURMEnvironment.job_name() in ("bash", "interactive")
    if in_script or in_shell or "SLURM_PROCID" not in variables:
        return 1
    return int(variables["SLURM_NTASKS"])


class _Srun(SLURMEnvironment):
    """`check_tasks` stands for Lightning's checks, which refuse a plain --ntasks."""

    @staticmethod
    def _validate_srun_variables() -> None:
        pass

    def validate_settings(self, num_devices: int, num_nodes: int) -> None:
        pass


def environment() -> list[Any] | None:
    """Lightning's plugins. Left alone, it would take a single task for a single device."""
    if (tasks := _tasks()) is None:
        return None
    # A requeued job resumes by itself, so Lightning's own checkpoint for that is not wanted.
    return [LightningEnvironment() if tasks == 1 else _Srun(auto_requeue=False)]


def check_tasks(devices: int, nodes: int) -> None:
    tasks = _tasks()
    starts_its_own = tasks == 1 and (nodes == 1 or "MASTER_ADDR" in os.environ)
    if tasks is None or starts_its_own:
        return
    theirs = int(os.environ.get("SLURM_NNODES", nodes))
    if (tasks, theirs) != (devices * nodes, nodes):
        raise ZooError(
            f"SLURM started {tasks} tasks on {theirs} nodes, but the settings ask for {devices} "
            f"devices on each of {nodes}. Change them, or start one task for each device: "
            f"srun --nodes={nodes} --ntasks-per-node={devices}."
        )
