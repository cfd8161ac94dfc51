#!/usr/bin/env bash
# Run the tests, installing what they need. Options go to pytest.
set -euo pipefail

cd "$(dirname "${BASH_SOURCE[0]}")/.."
venv=$(launch/setup.sh mpich,test)
exec "$venv/bin/python" -m pytest --numprocesses 2 --dist worksteal "$@"
