#!/usr/bin/env bash
# Run `rqps solve` on 2 ranks of this machine, installing what it needs. With no options, a demo.
set -euo pipefail

venv=$("$(dirname "${BASH_SOURCE[0]}")/setup.sh" mpich)
[[ $# -gt 0 ]] || set -- --random 256 --exact
ranks=2
[[ " $* " =~ [\ =]serena\  ]] && ranks=1 # the serial engine
exec "$venv/bin/rqps" solve --ranks "$ranks" "$@"
