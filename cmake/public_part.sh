#!/usr/bin/env bash
# public_part.sh HEADER: the header as Doxygen is to read it, with septum::detail blanked. A header keeps it if
# public classes inherit their members from there.
set -euo pipefail

script='s/^ *friend .*Access;//'
case ${1##*/} in
  *_base.hpp | heartbeat.hpp | tissue_model.hpp | bidomain_elements.hpp | krylov.hpp) ;;
  config.hpp) script='s/.*//' ;;
  *) script+=';/^namespace \(septum::\)\{0,1\}detail[a-z:]* {/,/^}  \/\/ namespace \(septum::\)\{0,1\}detail/s/.*//' ;;
esac
sed "$script" "$1"
