#!/usr/bin/env bash
# Usage: sbatch [--nodes ... --ntasks-per-node ... --time ...] launch/slurm.sbatch [COMMAND] [options]
# The command is solve unless one is named. No count of tasks is, since it would override yours.
# `rqps` must be on PATH. Submit the same line again to go on from the checkpoint.
# RQPS_RUN names the folder for results. SLURM_MPI_TYPE is pmi2 for MPICH and pmix for Open MPI.
#SBATCH --job-name=rqps
#SBATCH --time=00:30:00
#SBATCH --signal=USR1@120
set -euo pipefail

run=${RQPS_RUN:-rqps-run}
commands='^(solve|switch|scaling|convergence|compare|project|doctor)$'
[[ ${1:-} =~ $commands && ! -f $1 ]] || set -- solve "$@"
[[ $1 == doctor ]] || set -- "$1" --out "$run" "${@:2}"
[[ $1 == doctor || $1 == project ]] || set -- "$1" --checkpoint "$run/checkpoint" "${@:2}"
exec srun --kill-on-bad-exit rqps "$@"
