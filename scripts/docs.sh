#!/usr/bin/env bash
# Build the manual into build/docs, offline. Any warning, broken link or broken anchor fails.
# Arguments go to sphinx-build.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh docs
rm -rf build/docs
.venv/bin/python -m sphinx --quiet --fail-on-warning "$@" docs build/docs
echo "Open $PWD/build/docs/index.html"
