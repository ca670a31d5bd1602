#!/usr/bin/env bash
# consumer.sh BUILD WORK [LAUNCHER...]: installs septum, moves it, and builds and runs a project against it.
set -euo pipefail
build=$1 work=$2
shift 2
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

rm -rf "$work"
cmake --install "$build" --component library --prefix "$work/installed" >/dev/null
mv "$work/installed" "$work/moved"
if grep -rF -e "$build" -e "${here%/tests/package}/" -e /usr/ "$work/moved/share/cmake"; then
  echo "the installed package holds paths of this machine" >&2
  exit 1
fi

configure() { cmake -S "$here/consumer" -DCMAKE_PREFIX_PATH="$work/moved" "$@"; }

if configure -B "$work/refused" -DCOMPONENTS=metis -DSEPTUM_USE_METIS=OFF >"$work/refused.log" 2>&1 ||
  ! grep -q libmetis-dev "$work/refused.log"; then
  echo "a required component that is absent was not refused with the name of its package" >&2
  exit 1
fi

configure -B "$work/build" ${1:+-DCOMPONENTS=mpi}
cmake --build "$work/build"
"$work/build/eigen_only/eigen_only"
"$work/build/consumer"
if (($# > 0)); then "$@" "$work/build/consumer" --mpi; fi
