#!/bin/bash
# Runs septum-emi as a user would. Usage: driver.sh PROGRAM SEPTUM_SOLVE SHARED_DIR [MPI LAUNCHER...]
emi=("$1" --threads 1 --json report.json)
solve=$2
myelin=$3/data/meshes/emi/emix_myelin.msh
launcher=("${@:4}")
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "$0")/../drivers/checks.sh"

# The activation times of the cells, one a line.
cell_times() { sed -n '/"cell_activation_ms"/,/]/s/^ *\([-0-9.]*\),\{0,1\}$/\1/p' report.json; }
# Their squared distance from those of the first run.
change() { cell_times | paste - serial.txt | awk '{ d += ($1 - $2) ^ 2 } END { print (NR == 10 ? d : 1) }'; }

row=(--cells "10,1,1" --voxels 4)
exits 0 "${emi[@]}" "${row[@]}" --output out/deep --export system
says "100% of the membrane"
cell_times >serial.txt
check test "$(wc -l <serial.txt)" -eq 10
check sort -c -g -u serial.txt
for file in potential.pvd potential_0001.vtu membranes.pvd membranes_0001.vtu activation.vtu activation.png; do
  check test -s "out/deep/$file"
done
unknowns=$(value unknowns)
exits 0 "$solve" system --threads 1 --json report.json
holds "$(value unknowns) == $unknowns && $(value subdomains) == 20 && $(value iterations) > 0"

exits 0 "${emi[@]}" "${row[@]}" --subdomains joined
holds "$(value subdomains) == 10 && $(change) < 1e-6"
exits 0 "${emi[@]}" "${row[@]}" --gap-resistance 0.01
holds "$(cell_times | tail -n 1) > 1.2 * $(tail -n 1 serial.txt)"
exits 0 "${emi[@]}" "${row[@]}" --conductivity 7,0.5 --scaling stiffness
holds "$(cell_times | tail -n 1) > 1.05 * $(tail -n 1 serial.txt)"
exits 0 "${emi[@]}" --voxels 4 --primal vertices,edges --end 0.01
holds "$(value coarse_size) == 206 && $(value steps) == 1"
exits 0 "${emi[@]}" --cells 12,2 --voxels 4 --ionic ten-tusscher
says "100% of the membrane"
exits 0 "${emi[@]}" --cells 3,3 --shape plus --end 0.01
says "16 separate pockets"
exits 0 "${emi[@]}" --cells 3,1,1 --shape convex --voxels 4 --dt 0.05
says "no gap junctions"
says "the wave stopped"

if ((${#launcher[@]} > 0)); then
  exits 0 "${launcher[@]}" "${emi[@]}" "${row[@]}" --output ranks --export ranks/system
  holds "$(change) < 1e-6"
  holds "$(differ system/rhs.mtx ranks/system/rhs.mtx) < 1e-6"
  exits 2 "${launcher[@]}" "${emi[@]}" "${row[@]}" --stimulus 9000,0,0,1
  says "reaches no node"
fi

if [[ -f $myelin ]]; then
  exits 0 "${emi[@]}" "$myelin"
  says "1 cell, 46100 elements"
  says "100% of the membrane"
  exits 0 "${emi[@]}" "$myelin" --unit cm --end 0.01
  says "try --unit um"
else
  echo "skipped: there is no $myelin"
fi

late=(--cells "1,1" --voxels 4 --dt 0.1 --stimulus "0,0,0,1000,1100")
exits 0 "${emi[@]}" "${late[@]}"
says "activated from 110[01]"
exits 0 "${emi[@]}" "${late[@]}" --end 1
says "stimulus at 1100 ms is never applied"

# refuses PATTERN ARGUMENT...
refuses() {
  exits 2 "${emi[@]}" "${@:2}"
  says "$1"
}
refuses "multiple of 4" --voxels 6
refuses "two or three" --cells 3
refuses "at least one cell" --cells 3,0,3
refuses "the limit is" --cells 900,900,900
refuses "stable only below" --dt 5
refuses "vertices,edges,faces" --primal corners
refuses "is for MESH" --bath-tags 1
refuses "is for generated cells" missing --voxels 4
refuses "missing.msh" missing
refuses "a tag and a conductivity" --conductivity 2
refuses "tag 99" "${row[@]}" --conductivity 99,1
refuses "must be positive" "${row[@]}" --gap-resistance 0
refuses "exists already" "${row[@]}" --export system
finish
