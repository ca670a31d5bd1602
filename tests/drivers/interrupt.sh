#!/bin/bash
# A signal stops a simulation after its step, and what there is gets written.
# Usage: interrupt.sh SEPTUM_HEART SEPTUM_EMI [MPI LAUNCHER...]
heart=("$1" --case slab --size 200 --stimulus "0,0,0,1" --activation times.txt)
emi=("$2" --cells "2,1,1" --voxels 4)
launcher=("${@:3}")
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "$0")/checks.sh"

# stops SIGNAL STATUS FILE TARGET COMMAND...: sends the signal once FILE shows that the run is under way, to the
# command itself or, if TARGET is "rank", to one of its ranks alone.
stops() {
  local signal=$1 expected=$2 file=$3 target=$4 status=0 pid tries
  shift 4
  last=$*
  rm -rf out ranks times.txt report.json
  set -m # or else a background job would ignore SIGINT
  "$@" --threads 1 --output out --json report.json >log 2>&1 </dev/null &
  pid=$!
  set +m
  for ((tries = 0; tries < 1200; ++tries)); do
    [[ ! -e out/$file ]] || break
    sleep 0.05
  done
  if [[ $target == rank ]]; then kill -s "$signal" "$(tail -1 ranks)"; else kill -s "$signal" $pid; fi
  wait $pid 2>/dev/null || status=$?
  check test "$status" -eq "$expected"
  says "interrupted at"
  check test "$(value interrupted)" = true
  check test -s out/activation.vtu -a -s out/activation.png
}

# The times are those of an undisturbed run of as many steps.
has_times_so_far() {
  local end
  end=$(awk "BEGIN { print $(value steps) * 0.05 }")
  mv times.txt stopped.txt
  exits 0 "${heart[@]}" --threads 1 --end "$end" --json report.json
  check test "$(value interrupted)" = false
  holds "$(paste stopped.txt times.txt | awk '{ d += ($1 - $2) ^ 2 + (NF != 2) } END { print d }') < 1e-4"
  holds "$(grep -cv '^-1$' stopped.txt) > 10"
}

long=(--end 10000)
stops INT 130 heart_0001.vtu self "${heart[@]}" "${long[@]}"
has_times_so_far
stops TERM 143 heart_0001.vtu self "${heart[@]}" "${long[@]}"
has_times_so_far
stops TERM 143 potential_0000.vtu self "${emi[@]}" "${long[@]}"
if ((${#launcher[@]} > 0)); then
  # shellcheck disable=SC2016
  launcher+=(sh -c 'echo $$ >>ranks; exec "$@"' sh)
  stops TERM 143 heart_0001.vtu rank "${launcher[@]}" "${heart[@]}" --end 2000
  has_times_so_far
  stops INT 130 potential_0000.vtu rank "${launcher[@]}" "${emi[@]}" "${long[@]}"
fi
finish
