#!/usr/bin/env bash
# drivers.sh BIN_DIR: runs the drivers with every flag that the manual names, on tiny inputs.
set -euo pipefail
bin=$(cd "${1:?usage: drivers.sh BIN_DIR}" && pwd)
data=$(cd "$(dirname "${BASH_SOURCE[0]}")/data" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

failures=0
fail() {
  echo "failed: $*" >&2
  failures=$((failures + 1))
}

# exits STATUS DRIVER ARGUMENT...
exits() {
  local status=0
  rm -f report.json
  "$bin/septum-$2" "${@:3}" --threads 1 --json report.json >log 2>&1 || status=$?
  if ((status != $1)); then
    fail "septum-${*:2} ended with $status, not $1"
    cat log >&2
  fi
}

# holds FILE PATTERN...
holds() {
  local pattern
  for pattern in "${@:2}"; do grep -aqE -- "$pattern" "$1" || fail "$1 lacks $pattern"; done
}

has_keys() {
  local key
  for key in "$@"; do holds report.json "\"$key\" *:"; done
}

has_value() { holds report.json "\"$1\" *: *$2 *([,}]|\$)"; }

has_files() {
  local file
  for file in "$@"; do [[ -s $file ]] || fail "$file was not written"; done
}

# lists DRIVER WORD...: for what takes long, or needs an optional package.
lists() {
  local word
  "$bin/septum-$1" --help >usage || fail "septum-$1 --help"
  for word in "${@:2}"; do grep -qwF -- "$word" usage || fail "the help of septum-$1 lacks $word"; done
}

# is_solution FILE SIZE: entry i, from 1, is sin(i).
is_solution() {
  awk -v size="$2" '
    /^%/ || !header++ { next }
    { if (($NF - sin(++i)) ^ 2 > 1e-10) wrong = 1 }
    END { exit wrong || i != size }' "$1" || fail "$1 is not the solution"
}

check_solve() {
  local folder=$data/subdomains
  # A free chain of 40 springs, whose kernel is the constant.
  awk 'BEGIN {
    print "%%MatrixMarket matrix coordinate real symmetric\n41 41 81"
    for (i = 1; i <= 41; ++i) print i, i, (i == 1 || i == 41 ? 1 : 2)
    for (i = 2; i <= 41; ++i) print i, i - 1, -1
  }' >chain.mtx
  awk 'BEGIN { print "%%MatrixMarket matrix array real general\n41 1"; for (i = 0; i < 41; ++i) print 1 }' >ones.mtx

  exits 0 solve "$folder" --output x.mtx
  is_solution x.mtx 50
  has_keys unknowns subdomains coarse_size block_size levels method krylov converged status iterations \
    relative_residual lambda_min lambda_max setup_seconds solve_seconds peak_memory_bytes
  has_value unknowns 50
  has_value subdomains 4
  has_value converged true
  exits 0 solve "$folder" --method bddc --rhs "$folder/rhs.mtx" --block-size 2 --krylov cg \
    --primal vertices,edges,faces --scaling coupled-deluxe --adaptive 10 --levels 2 --precision full \
    --memory-budget 100 --local-solver eigen --rtol 1e-10 --norm true --max-iterations 50 --repeat 2 --output y.mtx
  is_solution y.mtx 50
  has_value block_size 2
  exits 0 solve "$folder" --method auto --krylov fgmres --restart 20 --scaling stiffness --precision single \
    --dirichlet-solver incomplete --neumann-solver incomplete --coarse-solver eigen --norm preconditioned
  exits 0 solve "$folder" --method fetidp --lumped --scaling multiplicity --output z.mtx
  is_solution z.mtx 50
  exits 0 solve "$folder" --method asm --coarse geneo --spectral-threshold 0.4 --correction balanced
  exits 0 solve "$folder" --method oras --overlap 1 --coarse reduced-gdsw --correction additive --krylov bicgstab
  exits 0 solve chain.mtx --method ras --subdomains 3 --overlap 2 --coarse nicolaides --correction deflated \
    --krylov gmres --kernel ones.mtx --near-kernel ones.mtx
  has_value subdomains 3
  exits 1 solve "$folder" --method msm --coarse none --krylov stationary --max-iterations 1
  has_value converged false
  exits 2 solve chain.mtx --lumped
  lists solve gdsw spectral deluxe mixed cholmod umfpack amg
}

check_heart() {
  local slab=(--case slab --size '1,0.4,0.2' --dx 0.2) cable=(--case slab --size 1 --end 0.1)
  exits 0 heart "${slab[@]}" --stimulus 0,0,0,0.5,0,2,50 --dt 0.1 --end 3 --rtol 1e-7 --ionic rogers-mcculloch \
    --model bidomain --scheme imex --lumped --method auto --output beat --activation first.txt --repolarization last.txt
  has_keys nodes steps mean_iterations linear_iterations activated_fraction setup_seconds solve_seconds \
    ionic_seconds converged peak_memory_bytes
  has_value steps 30
  has_files beat/heart.pvd beat/activation.png first.txt last.txt
  holds beat/heart_0000.vtu 'Name="v"' 'Name="u_e"'
  holds beat/activation.vtu 'Name="activation"' 'Name="repolarization"' 'Name="duration"'

  printf '%s\n' 4 '0 0 0' '1 0 0' '1 1 0' '0 1 0' >sheet.pts
  printf '%s\n' 2 'Tr 0 1 2 1' 'Tr 0 2 3 2' >sheet.elem
  printf '%s\n' 2 '1 0 0' '0 1 0' >other.axi
  exits 0 heart sheet --unit mm --fibres other.axi --refine 2 --model monodomain --method bddc --end 0.1 \
    --ionic ten-tusscher --stimulus 0,0,0,0.3 --stimulus 1,1,0,0.3 --region ball=0,0,0,0.5:ischemia \
    --region tag=2:ionic=luo-rudy:g_sodium=10 \
    --region box=0,0,-1,1,0.3,1:intracellular=1,0.5,0.1:extracellular=2,1,1:ionic=ten-tusscher-endo
  has_value nodes 25
  exits 0 heart "${cable[@]}" --scheme implicit --nonlinear jac-low --ionic fitzhugh-nagumo
  has_keys preconditioner_setups
  exits 0 heart --case niederer --dx 1 --end 0.02
  has_keys probe_activation_ms
  exits 0 heart --case ventricle --dx 1 --end 0.05 --ionic aliev-panfilov
  exits 2 heart "${cable[@]}" --stimulus 9,9,9,0.1
  lists heart newton inexact-newton preonly ngmres ncg ten-tusscher-epi ten-tusscher-m um cm
}

check_emi() {
  exits 0 emi --shape block --cells 2,1,1 --voxels 4 --length 50 --intracellular 4 --extracellular 15 \
    --conductivity 1,5 --conductivity 2,6 --gap-resistance 0.01 --ionic luo-rudy --stimulus 0,0,0,40,0,1,200 \
    --dt 0.02 --end 0.04 --subdomains joined --bath-subdomains 2 --primal vertices,edges,faces --scaling deluxe \
    --levels 2 --rtol 1e-7 --output wave --export system
  has_keys cells unknowns subdomains coarse_size steps mean_iterations activated_fraction setup_seconds \
    solve_seconds ionic_seconds converged peak_memory_bytes cell_tags cell_activation_ms
  has_value cells 2
  has_value steps 2
  has_files wave/potential.pvd wave/membranes.pvd wave/activation.vtu wave/activation.png
  exits 0 solve system

  printf '%s\n' 6 '0 0 0' '10 0 0' '20 0 0' '0 10 0' '10 10 0' '20 10 0' >cell.pts
  printf '%s\n' 2 'Qd 0 1 4 3 1' 'Qd 1 2 5 4 2' >cell.elem
  exits 0 emi cell.pts --unit um --bath-tags 2 --subdomains separate --scaling stiffness --end 0.02
  has_value cells 1
  exits 2 emi --voxels 5
  lists emi plus convex myocyte
}

check_mortar() {
  local small=(--boxes 5 --fine 7 --coarse 3 --frames 2)
  exits 0 mortar "${small[@]}" --method bddc --rtol 1e-6 --uniform 4 --output front
  has_files front/front.pvd
  holds front/front_0000.vtu 'Name="u_e"' 'Name="v"'
  exits 0 mortar "${small[@]}" --method p2
  exits 2 mortar --coarse 1
  lists mortar p1
}

check_tables() {
  exits 0 tables pennacchio-simoncini --quick --tables errors --csv tables.csv
  holds tables.csv '^table,case,quantity,published,measured$'
  # The others take long. Each refuses an unknown table first, and names those that it has.
  exits 2 tables gerardo-giorda-perego --quick --tables none --plot figure.svg
  holds log '\b1\b' '\b2\b' '\b3\b' '\b4\b' '\b5\b' '6\.5' '6\.6'
  exits 2 tables goebel --quick --tables none
  holds log rhs sigma refine convex
  exits 2 tables zampini --quick --tables none
  holds log adapt
  lists tables barnafi --quick --tables --csv --plot
}

check_solve
check_heart
check_emi
check_mortar
check_tables
((failures == 0))
