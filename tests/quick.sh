#!/usr/bin/env bash
# After an edit: rebuilds what the quick tests need, in the dev preset, and runs them. Arguments go to ctest.
set -euo pipefail
export SEPTUM_PRESET=${SEPTUM_PRESET:-dev}
# shellcheck source=cmake/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../cmake/setup.sh"

provide drivers tests
build quick
ctest --test-dir "$build_dir" --output-on-failure --no-tests=error --parallel "$(build_jobs)" --label-regex quick "$@"
