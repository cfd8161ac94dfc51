#!/usr/bin/env bash
# Make the virtual environment if it is missing or out of date, and print its folder.
# Usage: launch/setup.sh EXTRAS    (for example mpich,test)
# PYTHON names the interpreter, and RQPS_VENV the folder.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${RQPS_VENV:-$root/.venv}
python=${PYTHON:-python3}
stamp=$venv/.rqps-${1//,/-}
wanted="$root $(cksum <"$root/pyproject.toml")"

if [[ ! -f $stamp || $(<"$stamp") != "$wanted" ]]; then
    if [[ ! -x $venv/bin/pip ]]; then
        if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
            echo "rqps needs Python 3.11 or later; name one with PYTHON=..." >&2
            exit 1
        fi
        "$python" -m venv "$venv" >&2
    fi
    echo "Installing into $venv ..." >&2
    (cd "$root" && "$venv/bin/python" -m pip install --quiet --no-compile --editable ".[$1]" >&2)
    # pip would compile on one core, and the packages' own tests too. Some files never compile.
    "$venv/bin/python" -m compileall -qq -j 0 -x '/site-packages/.*/tests/' "$venv/lib" >&2 || true
    echo "$wanted" >"$stamp"
fi
echo "$venv"
