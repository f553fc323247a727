#!/usr/bin/env bash
# One search that outlasts the wall limit: it stops early, saves a checkpoint and queues itself again.
#   sbatch [flags of sbatch] runners/slurm.sh CHECKPOINT FILE [flags of bobpy solve]
# If CHECKPOINT exists, the search goes on from it.
#SBATCH --job-name=bobpy
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
exec bobpy launch slurm "$@"
