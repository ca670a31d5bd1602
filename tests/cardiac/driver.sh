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

expect 0 "BDDC in the bidomain zone" "${slab[@]}" --model adaptive --activation adaptive.txt --output adaptive
paste serial.txt adaptive.txt | awk 'NF != 2 || ($2 / $1 - 1) ^ 2 > 1e-4 { exit 1 }' || fail "the adaptive model is off"
grep -aq 'Name="bidomain"' adaptive/heart_0001.vtu || fail "no field of the zone"
compgen -G 'adaptive/zone_*ms.png' >log || fail "no picture of the zone"
expect 0 " [0-9]\{3\} steps to 150 ms" "${slab[@]}" --order 2 --max-dt 1 --end 150 --frame-interval 25 --output long
[[ $(grep -cE 'timestep="(0|25|50|75|100|125|150)(\.0*[0-9])?"' long/heart.pvd) == 7 ]] || fail "long steps move the frames"
expect 2 "needs --max-dt" "${slab[@]}" --step-tolerance 1
expect 2 "needs --model adaptive" "${slab[@]}" --model-tolerance 1
expect 2 "stable only below" "${slab[@]}" --order 2 --ionic luo-rudy --dt 0.1
expect 2 "stable only below" "${slab[@]}" --ionic luo-rudy --dt 0.15

cable=(--case slab --size 4 --dx 0.1 --stimulus "0,0,0,0.6")
for ionic in ten-tusscher ten-tusscher-endo ten-tusscher-m fitzhugh-nagumo aliev-panfilov; do
  expect 0 "100% of the nodes" "${cable[@]}" --ionic $ionic --model monodomain
done
for solver in newton inexact-newton preonly jac-low ngmres ncg; do
  expect 0 "100% of the nodes.*nonlinear" "${cable[@]}" --ionic ten-tusscher --nonlinear $solver --activation $solver.txt
  paste newton.txt $solver.txt | awk '($1 - $2) ^ 2 > 1e-6 { exit 1 }' || fail "$solver changes the result"
  no_warning
done
"$program" "${cable[@]}" --scheme implicit --dt 0.5 >log 2>&1 || true
[[ $(grep -c "above the convexity bound" log) == 1 ]] || fail "no warning about the convexity bound"

# Ischemia slows the wave, and the far end is activated early only by a second stimulus.
expect 0 "100% of the nodes" "${cable[@]}" --ionic ten-tusscher --activation well.txt --repolarization back.txt --output maps
[[ -s maps/repolarization.png ]] || fail "no picture of the repolarization"
paste well.txt back.txt | awk '$2 - $1 < 280 || $2 - $1 > 320 { exit 1 }' || fail "wrong repolarization times"
expect 0 "100% of the nodes" "${cable[@]}" --ionic ten-tusscher --region box=2,-1,-1,4,1,1:ischemia --activation ill.txt
expect 0 "100% of the nodes" "${cable[@]}" --ionic ten-tusscher --stimulus 4,0,0,0.6,1,1,100 --activation twice.txt
paste well.txt ill.txt twice.txt | awk 'END { exit !($2 > $1 + 0.3 && $3 > 1 && $3 < 2) }' ||
  fail "a region or the second stimulus has no effect"

expect 0 "P1 to P9" --case niederer --dx 0.5 --dt 0.05 --json niederer.json
# Within 15% of the finite-element results that fenicsx-beat lists for this mesh and step.
tr -d ' \n' <niederer.json | sed 's/.*"probe_activation_ms":\[\([^]]*\).*/\1/' | tr , '\n' |
  paste - <(printf '%s\n' 1.25 51.1 34.9 58.9 14.1 49.5 34 56.65 26.05) |
  awk '$1 < 0.85 * $2 || $1 > 1.15 * $2 { exit 1 }' || fail "the Niederer benchmark is off"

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
awk 'NR == 1 { print $1, 3 } NR > 1 { print NR - 1, $0 }' cable.pts >wire.node
{ echo 50 2; for k in {1..50}; do echo "$k $k $((k + 1))"; done; } >wire.ele
expect 0 "52 nodes, 50 elements, 50 x 0 x 0 mm" wire --end 0.1
{ echo 50; for k in {1..50}; do echo 1 0 0; done; } >along.axi
expect 0 "100% of the nodes" wire.ele --unit mm --fibres along.axi
no_warning
expect 2 "is for MESH" --fibres along.axi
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
expect 2 "give one of bidomain, monodomain" --model tridomain
expect 2 "is for --scheme implicit" --scheme imex --nonlinear newton
expect 2 "region 0 holds no element" "${slab[@]}" --region tag=7:g=1
expect 2 "no parameter 'potassium_outside'; it has g, threshold" --region tag=0:ischemia
expect 2 "changes nothing" --region tag=0
expect 2 "ball takes 4 numbers" --region ball=1,2:g=1
expect 2 "conductivity is -1" "${slab[@]}" --region intracellular=1,-1,1
expect 2 "stable only below" --ionic ten-tusscher --region g_sodium=100
expect 2 "named for two outputs" "${slab[@]}" --activation same.txt --repolarization same.txt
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
  expect 0 "100% of the nodes" "${slab[@]}" --scheme implicit --region ball=0,0,0,1:g=1
  expect 2 "cannot be written" "${slab[@]}" --activation nowhere/times.txt
  expect 2 "reaches no node" "${slab[@]}" --stimulus 50,0,0,1
  expect 1 "the run ends there" "${slab[@]}" --rtol 1e-30
fi
