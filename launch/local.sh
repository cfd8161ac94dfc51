#!/usr/bin/env bash
# Usage: launch/local.sh [COMMAND] [options]    (the command is solve unless one is named)
# Run it on 2 ranks of this machine, installing what it needs. With no options, it is a demo.
set -euo pipefail

venv=$("$(dirname "${BASH_SOURCE[0]}")/setup.sh" mpich)
[[ $# -gt 0 ]] || set -- --random 256 --exact
[[ $1 =~ ^(doctor|inspect|new|report)$ && ! -f $1 ]] && exec "$venv/bin/rqps" "$@" # these need no ranks
[[ $1 =~ ^(solve|switch|scaling|convergence|compare|project)$ && ! -f $1 ]] || set -- solve "$@"
ranks=2
[[ $1 == solve && " $* " =~ [\ =]serena\  ]] && ranks=1 # the serial engine
exec "$venv/bin/rqps" "$1" --ranks "$ranks" "${@:2}"
