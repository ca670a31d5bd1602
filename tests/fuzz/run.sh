#!/usr/bin/env bash
# run.sh FUZZ_READERS READER [libFuzzer options]: fuzzes one reader, from its seeds. An input that breaks it is left
# in the current folder; once the reader is mended, add that input to the seeds.
set -euo pipefail
program=$1 reader=$2
shift 2
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
corpus=$(mktemp -d)
trap 'rm -rf "$corpus"' EXIT

SEPTUM_FUZZ_READER=$reader "$program" -max_len=2048 -timeout=60 -print_final_stats=1 -dict="$here/words.dict" \
  -artifact_prefix="$reader-" "$@" "$corpus" "$here/seeds/$reader"
