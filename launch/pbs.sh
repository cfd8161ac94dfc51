#!/usr/bin/env bash
# Usage: qsub [-l ...] -v RQPS_OPTIONS='[COMMAND] options' launch/pbs.sh
# The command is solve unless one is named. `rqps` and its MPI's mpiexec must be on PATH.
# Submit again to go on from the checkpoint.
# RQPS_RUN names the folder for results. RQPS_OPTIONS is split at spaces, and never run as code.
#PBS -N rqps
#PBS -l select=1:ncpus=2:mpiprocs=2
#PBS -l walltime=00:30:00
#PBS -j oe
#PBS -V
set -euo pipefail

cd "$PBS_O_WORKDIR"
run=${RQPS_RUN:-rqps-run}
read -ra options <<<"${RQPS_OPTIONS:?give the options with qsub -v RQPS_OPTIONS=...}"
set -- "${options[@]}"
commands='^(solve|switch|scaling|convergence|compare|project|doctor)$'
[[ $1 =~ $commands && ! -f $1 ]] || set -- solve "$@"
[[ $1 == doctor ]] || set -- "$1" --out "$run" "${@:2}"
[[ $1 == doctor || $1 == project ]] || set -- "$1" --checkpoint "$run/checkpoint" "${@:2}"

# Whole paths, since Open MPI does not forward PATH over ssh.
rqps=$(command -v rqps) && mpiexec=$(command -v mpiexec) ||
    { echo "rqps and mpiexec must be on PATH" >&2; exit 1; }
hosts=(-machinefile "$PBS_NODEFILE")
# Open MPI would give a node that is listed once a slot for each core.
[[ $("$mpiexec" --version 2>&1) =~ Open\ ?(MPI|RTE) ]] &&
    hosts=(--host "$(awk 'NF && !count[$1]++ { hosts[++n] = $1 }
        END { for (k = 1; k <= n; k++) print hosts[k] ":" count[hosts[k]] }' "$PBS_NODEFILE" |
        paste -sd,)")
exec "$mpiexec" -n "$(grep -c . "$PBS_NODEFILE")" "${hosts[@]}" "$rqps" "$@"
