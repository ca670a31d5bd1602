#!/usr/bin/env bash
# consumer.sh BUILD [LAUNCHER...]: installs septum outside the checkout, moves it, and builds and runs a project
# against it. The number of ranks follows the launcher.
set -euo pipefail
build=$1
shift
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CCACHE_BASEDIR=$work
cp -r "$here/consumer" "$work"

cmake --install "$build" --component library --prefix "$work/installed" >/dev/null
mv "$work/installed" "$work/moved"
if grep -rF -e "$build" -e "${here%/tests/package}/" -e /usr/ "$work/moved/share/cmake"; then
  echo "the installed package holds paths of this machine" >&2
  exit 1
fi

configure() { cmake -S "$work/consumer" -DCMAKE_PREFIX_PATH="$work/moved" "$@"; }

if configure -B "$work/refused" -DCOMPONENTS=metis -DSEPTUM_USE_METIS=OFF >"$work/refused.log" 2>&1 ||
  ! grep -q libmetis-dev "$work/refused.log"; then
  echo "a required component that is absent was not refused with the name of its package" >&2
  exit 1
fi

configure -B "$work/build" ${1:+-DCOMPONENTS=mpi}
cmake --build "$work/build"
"$work/build/eigen_only/eigen_only"
"$work/build/consumer"
for ranks in ${1:+1 3}; do "$@" "$ranks" "$work/build/consumer" --mpi; done
