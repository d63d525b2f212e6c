#!/bin/bash
# One study on several nodes:  sbatch mpi.sbatch STUDY.toml OUT.h5 [more options of solve]
# If it runs out of time or is preempted, submit it again, with any number of nodes. It goes on where it stopped.
#SBATCH --job-name=voltcone
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Left to itself, mpirun would bind each rank, with all its threads, to one core or one socket.
exec mpirun --bind-to none -n "$SLURM_NTASKS" "${VOLTCONE:-voltcone}" solve "$1" -o "$2" --resume "${@:3}"
