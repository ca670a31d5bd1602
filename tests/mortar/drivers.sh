#!/usr/bin/env bash
# drivers.sh BIN [LAUNCHER...]: the quick tables of Pennacchio and Simoncini, and the moving front.
set -euo pipefail
bin=$1
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

"$bin/septum-tables" pennacchio-simoncini --quick --threads 1 --csv tables.csv
awk -F, '
  function check(holds) { ++checked; if (!holds) { print "miss: " $0; missed = 1 } }
  NF != 5 { check(0) }
  { gap = $5 > $4 ? $5 - $4 : $4 - $5 }
  $1 == "1" && $3 ~ /^P[12]$/ { check(gap <= 5) }
  $1 == "cond" { check(gap <= 0.02 * $4) }
  $1 == "1" && $3 == "P2" { p2[$2] = $4 }
  $1 == "bddc" && $3 == "BDDC" { check(2 * $5 <= p2[$2]) }
  $3 == "patch test" { check($5 < 1e-12) }
  END { exit missed || checked != 56 }
' tables.csv

# The widest front, on which the mortar grids save least.
"$bin/septum-mortar" --frames 1 --uniform 16 --threads 1 --output series | tee front.txt
awk '
  { unknowns[$2] = $3; l2[$2] = $7; h1[$2] = $8 }
  END {
    fewer = unknowns["mortar"] > 0 && 3 * unknowns["mortar"] <= unknowns["uniform"]
    exit !(fewer && l2["mortar"] <= l2["uniform"] && h1["mortar"] <= h1["uniform"] && l2["uniform"] < 0.03)
  }
' front.txt
grep -q front_0000.vtu series/front.pvd
grep -aq 'Name="u_e"' series/front_0000.vtu

if (($# > 1)); then
  small=(--boxes 5 --fine 7 --coarse 3 --frames 2 --threads 1 --method p2)
  counts() { awk '$2 == "mortar" { print $3, $4 }'; }
  [[ $("${@:2}" "$bin/septum-mortar" "${small[@]}" --output spread | counts) == $("$bin/septum-mortar" "${small[@]}" | counts) ]]
  [[ -s spread/front_0001.vtu ]]
fi

refused() {
  local status=0
  "$bin/septum-mortar" "${@:2}" >log 2>&1 || status=$?
  [[ $status == 2 ]] && grep -q -- "$1" log
}
refused "2 <= coarse <= fine" --coarse 1
refused "lower --boxes" --boxes 1000 --fine 1000
refused "cannot make this folder" --output tables.csv/series
