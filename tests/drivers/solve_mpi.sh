#!/usr/bin/env bash
# solve_mpi.sh SEPTUM_SOLVE LONE_FAILURE LAUNCHER...: the launcher's words end where the rank count goes.
solve=$1 lone_failure=$2
shift 2
data=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../io/data")
# shellcheck source=tests/drivers/solve_truss.sh
source "$(dirname "${BASH_SOURCE[0]}")/solve_truss.sh"
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
make_folder grid 2 0.01
make_folder floating 2 0
rm floating/rhs.mtx

exits 0 "$solve" floating --output alone.mtx --json report.json
iterations=$(value iterations)

# Four subdomains: six ranks leave two empty, rank 0 among them.
for ranks in 1 3 6; do
  exits 0 "$@" "$ranks" "$solve" grid --output x.mtx
  says '^Converged'
  holds "$(differ x.mtx grid.exact) < 1e-5"
  exits 0 "$@" "$ranks" "$solve" floating --output x.mtx --json report.json
  holds "$(differ x.mtx alone.mtx) < 1e-5 && ($(value iterations) - $iterations) ^ 2 <= 1"
done

for options in '--method fetidp' '--local-solver incomplete' '--adaptive 2'; do
  read -ra words <<<"$options"
  exits 0 "$@" 3 "$solve" grid "${words[@]}" --output x.mtx
  holds "$(differ x.mtx grid.exact) < 1e-5"
done

assemble grid
exits 0 "$@" 3 "$solve" grid.mtx --rhs grid/rhs.mtx --output x.mtx
holds "$(differ x.mtx grid.exact) < 1e-5"

# Other formats, a complex system, and several right-hand sides. Each solution is 1 .. 6, or twice that.
exits 0 "$@" 3 "$solve" "$data/petsc/Z_64.dat" --output x.mtx
# shellcheck disable=SC2016  # the dollars are awk's
check awk 'NR > 2 && ($1 - NR + 2) ^ 2 + $2 ^ 2 < 1e-12 { ++right } END { exit right != 6 }' x.mtx
exits 0 "$@" 4 "$solve" "$data/numpy/A_csc.npz" --rhs "$data/text/B.txt" --guess "$data/numpy/b.npy" --output x.mtx
# shellcheck disable=SC2016  # the dollars are awk's
check awk 'NR > 2 && ($1 - (NR > 8 ? 2 * (NR - 8) : NR - 2)) ^ 2 < 1e-12 { ++right } END { exit right != 12 }' x.mtx
head -c 200 "$data/petsc/A_32.dat" >cut.dat
exits 2 "$@" 3 "$solve" cut.dat
says 'error: cut.dat: .*truncated'

# A row for each node gives the same coarse space as a row for each unknown. Three ranks would cut a node of the
# 722 unknowns in two, if they took equal shares.
for numbering in interleaved by_field; do
  make_truss "$numbering" 19 "$numbering"
  exits 0 "$@" 3 "$solve" "$numbering.txt" --subdomains 12 --coordinates "$numbering.unknowns" --json report.json
  iterations=$(value iterations) coarse_size=$(value coarse_size)
  exits 0 "$@" 3 "$solve" "$numbering.txt" --subdomains 12 --coordinates "$numbering.nodes" --json report.json
  holds "$(value fields) == 2 && $(value iterations) == $iterations && $(value coarse_size) == $coarse_size"
done
exits 0 "$@" 3 "$solve" interleaved.txt --subdomains 12 --block-size 2 --json report.json
residual=$(value relative_residual)
exits 0 "$@" 3 "$solve" interleaved.txt --subdomains 12 --json report.json
holds "$(value block_size) == 2 && ($(value relative_residual) / $residual - 1) ^ 2 < 1e-6"
set_line by_field.fields 722 0.5
exits 2 "$@" 3 "$solve" by_field.txt --fields by_field.fields
says 'error: by_field.fields: row 722 has 0.5'

exits 1 "$@" 3 "$solve" grid --max-iterations 1
says 'iteration limit'
exits 2 "$@" 3 "$solve" grid --no-such-flag
says 'error: .*--no-such-flag'
exits 2 "$@" 3 "$solve" grid --json absent/report.json
says 'error: absent/report.json'

# Only the last rank reads the faulty file.
set_line grid/subdomain_3.map 2 x
exits 2 "$@" 3 "$solve" grid
says 'error: grid/subdomain_3.map:2: '

exits 2 "$@" 3 "$lone_failure"
says 'error: only here \(on rank 2\)'

finish
