# shellcheck shell=bash
# Set-up shared by examples/run.sh, tests/run.sh and .ci/run, which source this file.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Group, Debian package, whether a build can do without it, and how to recognize it on other systems:
# a command, or a path below an installation prefix.
package_table() {
  cat <<'TABLE'
drivers   g++                     required c++
drivers   cmake                   required cmake
drivers   ninja-build             required ninja
drivers   libeigen3-dev           required include/eigen3
drivers   libcli11-dev            required include/CLI
drivers   nlohmann-json3-dev      required include/nlohmann
drivers   libsuitesparse-dev      optional lib*/libcholmod.*
drivers   libopenblas-pthread-dev optional lib*/libopenblas*
drivers   libmetis-dev            optional lib*/libmetis.*
drivers   zlib1g-dev              optional include/zlib.h
drivers   libpugixml-dev          optional include/pugixml.hpp
drivers   libboost-mpi-dev        optional lib*/libboost_mpi*
drivers   libhypre-dev            optional lib*/libHYPRE*
drivers   openmpi-bin             optional mpiexec
tests     catch2                  required include/catch2/catch.hpp
tests     gfortran                optional gfortran
tests     pybind11-dev            optional include/pybind11
tests     python3-dev             optional include/python3*
tests     python3-scipy           optional lib*/python3*/*-packages/scipy
tests     python3-pytest          optional lib*/python3*/*-packages/pytest
tests     python3-mpi4py          optional lib*/python3*/*-packages/mpi4py
tests     python3-matplotlib      optional lib*/python3*/*-packages/matplotlib
ci        ccache                  optional ccache
ci        git                     required git
ci        pkgconf                 required pkg-config
ci        petsc-dev               optional lib*/libpetsc*
ci        clang-16                required clang++-16
ci        libclang-rt-16-dev      required lib*/clang/16*/lib
ci        clang-format-16         required clang-format-16
ci        clang-tidy-16           required clang-tidy-16
ci        libomp-16-dev           required lib*/libomp.*
ci        qemu-user               optional qemu-aarch64
ci        g++-aarch64-linux-gnu   optional aarch64-linux-gnu-g++
ci        flake8                  required flake8
ci        mypy                    required mypy
ci        shellcheck              required shellcheck
TABLE
}

on_debian_12() {
  grep -qsx 'ID=debian' /etc/os-release && grep -qsx 'VERSION_ID="12"' /etc/os-release
}

# is_present PACKAGE MARK
is_present() {
  if on_debian_12; then
    [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$1" 2>/dev/null) == installed* ]]
  elif [[ $2 != */* ]]; then
    command -v "$2" >/dev/null
  else
    local prefixes prefix
    IFS=: read -ra prefixes <<<"/usr:/usr/local:/opt/homebrew:${CONDA_PREFIX:-}:${CMAKE_PREFIX_PATH:-}"
    for prefix in "${prefixes[@]}"; do
      # The mark is looked for as given, and up to two folders deeper (lib/x86_64-linux-gnu, lib64/openmpi/lib).
      if compgen -G "$prefix/$2" || compgen -G "$prefix/${2/\///*/}" || compgen -G "$prefix/${2/\///*/*/}"; then
        return 0
      fi >/dev/null
    done
    return 1
  fi
}

install_packages() {
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "Packages are missing, and there is no sudo. As root, run: apt-get install $*" >&2
      return 1
    fi
    as_root=(sudo "${as_root[@]}")
  fi
  echo "Installing missing packages: $*"
  "${as_root[@]}" apt-get -qq update || echo "Could not update the package lists; trying with the old ones." >&2
  "${as_root[@]}" apt-get -q -y -o DPkg::Lock::Timeout=300 --no-install-recommends install "$@"
}

# provide GROUP...: installs what is missing on Debian 12; elsewhere lists it, and fails if it is required.
provide() {
  local group package need mark missing=() required=""
  while read -r group package need mark; do
    if [[ " $* " != *" $group "* ]] || is_present "$package" "$mark"; then continue; fi
    missing+=("$package")
    if [[ $need == required ]]; then required+=" $package"; fi
  done < <(package_table)
  if ((${#missing[@]} == 0)); then return 0; fi
  if on_debian_12; then
    install_packages "${missing[@]}"
    return
  fi
  echo "This is not Debian 12, so nothing is installed. Missing, by their Debian names: ${missing[*]}" >&2
  if [[ -n $required ]]; then
    echo "Install at least:$required (or add their prefixes to CMAKE_PREFIX_PATH)." >&2
    return 1
  fi
  echo "These are optional; going on without them." >&2
}

# One compiler for each core, as far as 3 GB for each allow.
build_jobs() {
  local cores gigabytes
  cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)
  gigabytes=$(awk '/^MemTotal/ { print int($2 / 1e6) }' /proc/meminfo 2>/dev/null || echo 12)
  echo $((gigabytes < 3 ? 1 : gigabytes / 3 < cores ? gigabytes / 3 : cores))
}

preset=${SEPTUM_PRESET:-release}
build_dir=$root/build-$preset
build_dir=${SEPTUM_BUILD_DIR:-${build_dir%-release}}

configure() {
  # A folder that was configured by hand keeps its generator.
  local generator
  generator=$(sed -n 's/^CMAKE_GENERATOR:INTERNAL=//p' "$build_dir/CMakeCache.txt" 2>/dev/null || true)
  cmake -S "$root" --preset "$preset" -B "$build_dir" -G "${generator:-Ninja}"
}

# Configures, and prints the include paths and macros of all targets together, one flag a line. They are those of the
# header-only library; add -DSEPTUM_COMPILED=1 for the other.
compile_flags() {
  configure >&2
  printf '%s\n' -std=c++20 -fopenmp -Wall -Wextra
  grep -oE ' -(D|I|isystem )[^ ]+' "$build_dir/compile_commands.json" |
    sed 's/=\\"\\"$/=/; s/[ \\]//g' | awk '!/^-DSEPTUM_(SCALAR|COMPILED)=/ && !seen[$0]++'
}

# build TARGET...
build() {
  configure
  cmake --build "$build_dir" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(build_jobs)}" --target "$@"
}
