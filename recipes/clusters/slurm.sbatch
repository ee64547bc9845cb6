#!/usr/bin/env bash
# sbatch slurm.sbatch RECIPE data.root=PHOTOS [key=value ...]
# The recipe's `output` must be on a file system that all nodes share.
#SBATCH --job-name=zoo
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=8
#SBATCH --time=24:00:00
# A pre-empted job starts this script again, and `zoo train` resumes.
#SBATCH --requeue
#SBATCH --open-mode=append
# Time to save before the limit.
#SBATCH --signal=TERM@300
set -euo pipefail

srun --kill-on-bad-exit zoo train "$@" \
  trainer.nodes="$SLURM_JOB_NUM_NODES" trainer.devices="$SLURM_NTASKS_PER_NODE"
