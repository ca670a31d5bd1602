#!/usr/bin/env bash
# clients.sh BUILD_DIR [MPI_LAUNCHER...]: installs septum, moves the prefix, and builds and runs the C and Fortran
# programs against it, through CMake and through pkg-config.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
build=$1
shift
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for component in library c; do cmake --install "$build" --prefix "$work/first" --component $component >/dev/null; done
mv "$work/first" "$work/prefix"

cmake -S "$here/client" -B "$work/client" -DCMAKE_PREFIX_PATH="$work/prefix" -DLAUNCHER="$(IFS=';' && echo "$*")"
cmake --build "$work/client"
ctest --test-dir "$work/client" --output-on-failure --no-tests=error

library=$(find "$work/prefix" -name 'libseptum.so')
if [[ -n $library ]] && nm -D --defined-only "$library" | grep -v ' septum_'; then
  echo "the library exports more than the C interface" >&2
  exit 1
fi

if ! command -v pkg-config >/dev/null; then exit 0; fi
PKG_CONFIG_PATH=$(dirname "$(find "$work/prefix" -name septum-c.pc)")
export PKG_CONFIG_PATH
read -ra flags <<<"$(pkg-config --cflags --libs septum-c) -Wl,-rpath,$(pkg-config --variable=libdir septum-c)"
cd "$work"
cc "$here/../../examples/c/poisson.c" "${flags[@]}" -lm -o poisson
./poisson
if command -v gfortran >/dev/null; then
  gfortran -O2 "$(pkg-config --variable=fortran_source septum-c)" "$here/../../examples/fortran/plate.f90" "${flags[@]}" -o plate
  ./plate
fi
