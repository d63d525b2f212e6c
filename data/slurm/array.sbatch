#!/bin/bash
# One shard for each task of a job array, without MPI:  sbatch array.sbatch STUDY.toml FOLDER [more options of solve]
# If some tasks stop early, submit the whole array again. Those that have finished end at once.
# Then:  voltcone merge FOLDER/shard-*.h5 -o OUT.h5
#SBATCH --job-name=voltcone
#SBATCH --array=0-15
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

mkdir -p "$2"
exec "${VOLTCONE:-voltcone}" solve "$1" --shard slurm -o "$2/shard-$SLURM_ARRAY_TASK_ID.h5" --resume "${@:3}"
