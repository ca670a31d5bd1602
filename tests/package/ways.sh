#!/usr/bin/env bash
# ways.sh WAY: builds and runs a small program against septum in that way, outside the checkout.
set -euo pipefail
way=$1
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
export CCACHE_BASEDIR=$work

mkdir source
cp -r "$here"/../../{CMakeLists.txt,LICENSE,cmake,include} source
cp -r "$here/host" host

needs() {
  if command -v "$1" >/dev/null; then return; fi
  echo "skipped: this test needs $1"
  exit 77
}

# by_hand FLAG...
by_hand() {
  local own
  read -ra own <<<"${CXXFLAGS:-}"
  ${CMAKE_CXX_COMPILER_LAUNCHER:+"$CMAKE_CXX_COMPILER_LAUNCHER"} "$CXX" -std=c++20 -Wall -Wextra -Werror \
    -c host/main.cpp "${own[@]}" "$@"
  "$CXX" main.o -o program "$@"
  ./program
}

# by_cmake OPTION...
by_cmake() {
  cmake -S host -B build "$@"
  cmake --build build
  build/program
}

# Leaves septum in ./packed, as a build without drivers, and removes the source.
package() {
  cmake -S source -B packed -DSEPTUM_BUILD_DRIVERS=OFF -DSEPTUM_BUILD_TESTS=OFF >/dev/null
  (cd packed && "$@")
  rm -r source
}

case $way in
  include)
    by_hand -Isource/include -isystem "$EIGEN_INCLUDE_DIR"
    ;;
  add_subdirectory)
    by_cmake -DSOURCE="$work/source"
    ;;
  fetch_content)
    needs git
    git -C source init -q
    git -C source add .
    git -C source -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm septum
    # Here the optional packages are absent.
    by_cmake -DREPOSITORY="file://$work/source" -DTAG="$(git -C source rev-parse HEAD)" \
      -DCMAKE_DISABLE_FIND_PACKAGE_{SeptumSuiteSparse,SeptumMETIS,SeptumHypre,ZLIB,pugixml,OpenMP,MPI}=ON
    ;;
  pkg_config)
    needs pkg-config
    package cmake --install . --prefix "$work/installed"
    mv installed moved
    read -ra flags < <(PKG_CONFIG_PATH=$work/moved/share/pkgconfig:${PKG_CONFIG_PATH:-} pkg-config --cflags --libs septum)
    by_hand "${flags[@]}"
    ;;
  archive)
    package cpack -G TGZ
    tar -xf packed/septum-*.tar.gz
    by_cmake -DCMAKE_PREFIX_PATH="$(echo "$work"/septum-*/)"
    ;;
  deb)
    needs dpkg-deb
    package cpack -G DEB
    dpkg-deb --field packed/libseptum-dev_*_all.deb Depends | grep libeigen3-dev
    dpkg-deb --extract packed/libseptum-dev_*_all.deb root
    by_cmake -DCMAKE_PREFIX_PATH="$work/root/usr"
    ;;
  *)
    echo "no such way: $way" >&2
    exit 2
    ;;
esac
