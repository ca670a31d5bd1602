#!/usr/bin/env bash
# Builds septum-heart and runs a heartbeat on the generated ventricle. On Debian 12 it installs what is missing.
#
#     examples/run.sh [FOLDER [septum-heart options]]      (default folder: output/heartbeat)
set -euo pipefail
# shellcheck source=cmake/setup.sh
source "$(dirname "${BASH_SOURCE[0]}")/../cmake/setup.sh"

folder=$root/output/heartbeat
case ${1:-} in
  -h | --help)
    sed -n '2,4s/^# \{0,1\}//p' "${BASH_SOURCE[0]}"
    exit
    ;;
  '' | -*) ;;
  *)
    folder=$1
    shift
    ;;
esac

provide drivers
build septum-heart
"$build_dir/bin/septum-heart" --output "$folder" "$@"

echo
echo "Open in ParaView:          $folder/heart.pvd"
echo "Picture of the activation: $folder/activation.png"
