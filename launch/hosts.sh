#!/usr/bin/env bash
# Usage: launch/hosts.sh HOSTFILE [solve options]
# HOSTFILE has a host name a line, once for each rank. Every host needs `rqps` at the same path.
# MPIEXEC names the launcher, and MPIEXEC_FLAGS its further flags (split at spaces).
set -euo pipefail

hostfile=${1:?usage: launch/hosts.sh HOSTFILE [solve options]}
shift
ranks=$(grep -cvE '^\s*(#|$)' "$hostfile") || { echo "no hosts in $hostfile" >&2; exit 2; }
rqps=$(command -v rqps) || { echo "rqps is not on PATH" >&2; exit 1; }
read -ra launcher <<<"-n $ranks ${MPIEXEC_FLAGS:-}"
exec "${MPIEXEC:-mpiexec}" "${launcher[@]}" -machinefile "$hostfile" "$rqps" solve "$@"
