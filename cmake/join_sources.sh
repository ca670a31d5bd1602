#!/usr/bin/env bash
# join_sources.sh OUTPUT FILE...: writes one unit that includes the files, whose paths are absolute.
#
# Reading and instantiating Eigen costs more than a source itself, and one unit pays for it once. Each source
# gets a namespace of its own, so that local names cannot clash, unless it opens a named namespace or
# instantiates a template. Its headers come first, outside that namespace.
set -euo pipefail
output=$1 number=0
shift

for file in "$@"; do
  if [[ $file == *.hpp ]]; then
    echo "#include \"$file\""
    continue
  fi
  sed -nE 's| *//.*||; /^#(include|if|elif|else|endif)/p' "$file" | while read -r directive operand; do
    if [[ $operand == \"* && -f ${file%/*}/${operand//\"/} ]]; then operand=\"${file%/*}/${operand#\"}; fi
    echo "$directive $operand"
  done
  number=$((number + 1))
  if grep -qE '^(namespace [a-z_:]+ \{|SEPTUM_[A-Z_]+\(|template ?(<>|class|struct|[A-Za-z]))' "$file"; then
    printf '#define main main_%d\n#include "%s"\n#undef main\n' "$number" "$file"
  else
    printf 'namespace source_%d {\n#include "%s"\n}\n' "$number" "$file"
  fi
done | sed 's|$|  // NOLINT|' >"$output"
