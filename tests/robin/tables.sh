#!/usr/bin/env bash
# The quick tables of Gerardo-Giorda and Perego, held to their tolerances through the CSV file.
set -euo pipefail
program=$1
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

"$program" gerardo-giorda-perego --quick --threads 1 --csv tables.csv --plot factors.svg
[[ $(head -n 1 tables.csv) == table,case,quantity,published,measured ]]
[[ $(grep -c '<polyline' factors.svg) == 20 ]]
awk -F, '
  function check(holds) { ++checked; if (!holds) { print "miss: " $0; missed = 1 } }
  NF != 5 { check(0) }
  { gap = $5 > $4 ? $5 - $4 : $4 - $5 }
  $1 ~ /^[1-4]$/ && $3 ~ /^(u|ue|iterative)$/ { check(gap <= ($2 ~ /^O2 L=0/ && $3 == "u" ? 4 : 1)) }
  $1 ~ /^[1-4]$/ && $3 == "krylov" { check(gap <= 2) }
  $3 ~ /^are the best/ { check($5 == 1) }
  $3 == "largest delta_u" && $4 != "" { check($5 > 0 && $5 <= $4) }
  END { exit missed || checked != 71 }
' tables.csv

refused() {
  local status=0
  "$program" "${@:2}" >log 2>&1 || status=$?
  [[ $status == 2 ]] && grep -q -- "$1" log
}
refused gerardo-giorda-perego nobody
refused "has no table 9" gerardo-giorda-perego --tables 9
refused "folder does not exist" gerardo-giorda-perego --csv missing/tables.csv
