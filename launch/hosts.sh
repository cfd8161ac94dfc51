#!/usr/bin/env bash
# Usage: launch/hosts.sh HOSTFILE [COMMAND] [options]    (the command is solve unless one is named)
# HOSTFILE has a host name a line, once for each rank. Every host needs `rqps` at the same path.
# MPIEXEC names the launcher, and MPIEXEC_FLAGS its further flags (split at spaces).
set -euo pipefail

hostfile=${1:?usage: launch/hosts.sh HOSTFILE [COMMAND] [options]}
shift
commands='^(solve|switch|scaling|convergence|compare|project|doctor)$'
[[ ${1:-} =~ $commands && ! -f $1 ]] || set -- solve "$@"
ranks=$(grep -cvE '^\s*(#|$)' "$hostfile") || { echo "no hosts in $hostfile" >&2; exit 2; }
rqps=$(command -v rqps) || { echo "rqps is not on PATH" >&2; exit 1; }
mpiexec=$(command -v "${MPIEXEC:-mpiexec}") || { echo "mpiexec is not on PATH" >&2; exit 1; }
read -ra flags <<<"-n $ranks ${MPIEXEC_FLAGS:-}"
if [[ $("$mpiexec" --version 2>&1) =~ Open\ ?(MPI|RTE) ]]; then
    # In a file, a host that is listed once would get a slot for each core. Here it gets one.
    flags+=(--host "$(awk '$1 ~ /^[^#]/ && !count[$1]++ { hosts[++n] = $1 }
        END { for (k = 1; k <= n; k++) print hosts[k] ":" count[hosts[k]] }' "$hostfile" |
        paste -sd,)")
else
    flags+=(-machinefile "$hostfile")
fi
exec "$mpiexec" "${flags[@]}" "$rqps" "$@"
