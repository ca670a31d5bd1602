#!/usr/bin/env bash
# solve_mpi.sh SEPTUM_SOLVE LONE_FAILURE LAUNCHER...: the launcher's words end where the rank count goes.
solve=$1 lone_failure=$2
shift 2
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
