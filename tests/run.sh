#!/usr/bin/env bash
# Builds the drivers and tests, and runs the tests. On Debian 12 it installs what is missing. Arguments go to ctest.
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../cmake/setup.sh"

provide drivers tests
build all
ctest --test-dir "$build_dir" --output-on-failure --no-tests=error --parallel "$(build_jobs)" "$@"
