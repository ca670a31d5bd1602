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
  $1 == "cond" { check($4 == "") }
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

# The wave on mortar grids has its front where septum::Bidomain has it, with a third of the unknowns or fewer.
beat=(--beat --boxes 8 --side 8 --end 10 --fine 12 --threads 1)
"$bin/septum-mortar" "${beat[@]}" --uniform 12 --frames 2 --output wave | tee beat.txt
awk '
  /regrids/ { regrids = $1; lost = $(NF - 2) }
  $1 == "mortar" { unknowns = $2; for (i = 6; i <= 8; ++i) front[i] = $i }
  $1 == "uniform" { met = 3 * unknowns <= $2; for (i = 6; i <= 8; ++i) met = met && $i > 2 && (front[i] / $i - 1) ^ 2 < 1e-5 }
  END { exit !(met && regrids > 3 && lost < 1e-13) }
' beat.txt
grep -aq 'Name="v"' wave/front_0001.vtu

if (($# > 1)); then
  fronts() { awk '$1 == "mortar" { printf "%.2f %.2f %.2f", $6, $7, $8 }'; }
  [[ $("${@:2}" "$bin/septum-mortar" "${beat[@]}" | fronts) == $(fronts <beat.txt) ]]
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
refused "is for --beat" --end 5
refused "lower --boxes" --boxes 1000 --fine 1000
refused "cannot make this folder" --output tables.csv/series
