#!/usr/bin/env bash
# Set up and run the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh test
# One worker more than the cores, since some tests wait on servers and schedulers.
exec .venv/bin/python -m pytest -n $(($(getconf _NPROCESSORS_ONLN) + 1)) --dist worksteal "$@"
