#!/bin/bash
# Runs septum-heart as a user would. Usage: driver.sh PROGRAM SHARED_DIR [MPI LAUNCHER...]
set -euo pipefail
program=$1
meshes=$2/data/meshes/carp
launcher=("${@:3}")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

fail() {
  echo "FAILED: $*" >&2
  cat log >&2
  exit 1
}

# expect STATUS PATTERN ARGUMENT...: the run ends with STATUS and prints PATTERN exactly once.
prefix=()
expect() {
  local status=0
  "${prefix[@]}" "$program" --threads 1 "${@:3}" >log 2>&1 || status=$?
  [[ $status == "$1" ]] || fail "status $status, not $1: ${*:3}"
  [[ $(grep -c -- "$2" log) == 1 ]] || fail "'$2' was not printed once: ${*:3}"
}

no_warning() { ! grep -q warning log || fail "a needless warning"; }

slab=(--case slab --size "3,2,0.5")
expect 0 "100% of the nodes" "${slab[@]}" --model bidomain --ionic rogers-mcculloch --scheme imex --method bddc \
  --output out/deep --activation serial.txt --json run.json
no_warning
for key in nodes steps mean_iterations activated_fraction setup_seconds solve_seconds ionic_seconds; do
  grep -q "\"$key\":" run.json || fail "no JSON key $key"
done
for file in heart.pvd heart_0000.vtu heart_0001.vtu activation.vtu activation.png; do
  [[ -s out/deep/$file ]] || fail "no $file"
done
[[ $(wc -l <serial.txt) == $((16 * 11 * 6)) ]] || fail "not one activation time for each node"

expect 0 "100% of the nodes" "${slab[@]}" --ionic luo-rudy
expect 2 "stable only below" "${slab[@]}" --ionic luo-rudy --dt 0.15

expect 0 "1 steps" --end 0.05
no_warning

expect 0 "6000 steps to 300 ms" --case slab --size 2 --end 300 --output long
[[ $(grep -c DataSet long/heart.pvd) -le 52 ]] || fail "too many frames"

# A cable in millimetres with an unused node, and no fibres. At 0.284 mm/ms the wave takes 3.52 ms a
# millimetre; the time step slows it by a few percent.
{ echo 52; for k in {0..50}; do echo "${k}e-1 0 0"; done; echo 9 9 9; } >cable.pts
{ echo 50; for k in {0..49}; do echo "Ln $k $((k + 1))"; done; } >cable.elem
expect 0 "have no fibre" cable --unit mm --stimulus 0,0,0,0.5 --activation cable.txt
awk 'NR == 21 { t = $1 } NR == 41 { t = ($1 - t) / 2 } END { exit !(t > 3.3 && t < 3.9 && $1 == -1) }' cable.txt ||
  fail "wrong activation times on the cable"
expect 0 "102 nodes" cable.pts --unit mm --refine 1 --end 0.1
expect 0 "try --unit mm or --unit cm" cable --end 0.1
expect 0 "the wave stopped" --case slab --size 100 --dx 5
grep -q "too coarse" log || fail "no warning about a mesh on which the wave stalls"

expect 1 "the run ends there" "${slab[@]}" --rtol 1e-30 --json failed.json
grep -q '"converged": false' failed.json || fail "the JSON report hides the failure"

expect 2 "missing.pts" missing
expect 2 "reaches no node" "${slab[@]}" --stimulus 50,0,0,1
expect 2 "four numbers" --stimulus 1,2,3
expect 2 "--dt is -1" --dt -1
expect 2 "stable only below" --dt 0.2
expect 2 "--end is 0" --end 0
expect 2 "refine less" "${slab[@]}" --refine 30
expect 2 "give one of bidomain" --model monodomain
expect 2 "for generated meshes" cable --dx 1
expect 2 "cannot be made a folder" "${slab[@]}" --output cable.pts
expect 2 "cannot be written" "${slab[@]}" --activation nowhere/times.txt
sed '3s/.*/Ln 1 99/' cable.elem >bad.elem
cp cable.pts bad.pts
expect 2 "bad.elem:3: there is no node 99" bad

if [[ -d $meshes ]]; then
  expect 0 "too coarse" "$meshes/biventricle/biv" --end 0.05
  expect 0 "60100 nodes" "$meshes/la_endo_1/Labelled" --end 0.05
  no_warning
else
  echo "skipped the public meshes: there is no $meshes"
fi

if ((${#launcher[@]} > 0)); then
  prefix=("${launcher[@]}")
  expect 0 "100% of the nodes" "${slab[@]}" --activation parallel.txt --output parallel
  paste serial.txt parallel.txt | awk 'NF != 2 || ($1 - $2) ^ 2 > 1e-6 { exit 1 }' || fail "ranks change the result"
  expect 2 "cannot be written" "${slab[@]}" --activation nowhere/times.txt
  expect 2 "reaches no node" "${slab[@]}" --stimulus 50,0,0,1
  expect 1 "the run ends there" "${slab[@]}" --rtol 1e-30
fi
