#!/usr/bin/env bash
# solve.sh SEPTUM_SOLVE HAS_HYPRE: answers, reports, exit statuses and messages of a lone run.
solve=$1 has_hypre=$2
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
make_folder grid 3 0.01
make_folder floating 3 0

exits 0 "$solve" --help
says '^ *--scaling auto\|multiplicity\|stiffness\|deluxe'

# The manufactured solution, and the report.
exits 0 "$solve" grid --output x.mtx --json report.json --rtol 1e-11 --repeat 2 --method bddc --krylov cg
holds "$(differ x.mtx grid.exact) < 1e-8"
check test "$(value converged)" = true
holds "$(value unknowns) == 169 && $(value subdomains) == 9 && $(value block_size) == 1"
holds "$(value relative_residual) <= 1e-11 && $(value iterations) > 0"
holds "$(value lambda_min) >= 0.99 && $(value lambda_max) >= $(value lambda_min)"
holds "$(value setup_seconds) > 0 && $(value solve_seconds) > 0 && $(value peak_memory_bytes) > 1e6"

# Nine squares meet in 4 cross points and 12 sides.
holds "$(value coarse_size) == 16"
exits 0 "$solve" grid --primal vertices --json report.json
holds "$(value coarse_size) >= 4 && $(value coarse_size) < 16"

for options in '--scaling multiplicity' '--scaling stiffness' '--scaling deluxe' '--scaling coupled-deluxe' \
  '--local-solver eigen' '--threads 2' '--norm preconditioned' '--block-size 2' \
  '--local-solver incomplete' '--dirichlet-solver incomplete' '--neumann-solver incomplete' '--near-kernel grid.exact' \
  '--coarse-solver incomplete' '--method fetidp --scaling deluxe --primal vertices' '--method fetidp --adaptive 2'; do
  read -ra words <<<"$options"
  exits 0 "$solve" grid "${words[@]}" --output x.mtx
  holds "$(differ x.mtx grid.exact) < 1e-5"
done

# FETI-DP has BDDC's largest eigenvalue, and a larger one when lumped.
exits 0 "$solve" grid --primal vertices --scaling multiplicity --rtol 1e-12 --json report.json
largest=$(value lambda_max)
exits 0 "$solve" grid --primal vertices --scaling multiplicity --rtol 1e-12 --json report.json --method fetidp
says 'FETI-DP'
holds "($(value lambda_max) / $largest - 1) ^ 2 < 1e-4"
exits 0 "$solve" grid --primal vertices --scaling multiplicity --json report.json --method fetidp --lumped
holds "$(value lambda_max) > 1.2 * $largest"
exits 0 "$solve" grid --primal vertices --adaptive 1.2 --json report.json
holds "$(value lambda_max) <= 1.2 && $largest > 1.2 && $(value levels) == 2"

make_folder wide 8 0.01
exits 0 "$solve" wide --levels 3 --output x.mtx --json report.json
holds "$(differ x.mtx wide.exact) < 1e-5 && $(value levels) == 3"
for method in fetidp msm; do
  exits 0 "$solve" wide --method "$method" --levels 3 --output x.mtx --json report.json
  holds "$(differ x.mtx wide.exact) < 1e-5 && $(value levels) == 3"
done
exits 0 "$solve" wide --precision mixed --memory-budget 100 --output x.mtx --json report.json
holds "$(differ x.mtx wide.exact) < 1e-5"
grep -q '"mixed-precision BDDC"' report.json

# An inexact solver lowers the smallest eigenvalue. Nothing has started MPI before hypre needs it.
exits 0 "$solve" grid --dirichlet-solver incomplete --json report.json
holds "$(value lambda_min) < 0.99"
assemble wide
if ((has_hypre)); then
  exits 0 "$solve" wide.mtx --rhs wide/rhs.mtx --local-solver amg --output x.mtx --json report.json
  holds "$(differ x.mtx wide.exact) < 1e-5 && $(value iterations) > 1 && $(value iterations) < 10"
  make_folder adrift 8 0
  assemble adrift
  exits 0 "$solve" adrift.mtx --rhs adrift/rhs.mtx --local-solver amg --output x.mtx
  holds "$(differ x.mtx adrift.exact) < 1e-5"
  exits 0 "$solve" grid --local-solver amg --coarse-solver amg --output x.mtx
  holds "$(differ x.mtx grid.exact) < 1e-5"
else
  exits 2 "$solve" grid --local-solver amg
  says 'needs hypre'
fi

make_folder windy 3 0.01 0.7
for method in bddc fetidp; do
  exits 0 "$solve" windy --method "$method" --output x.mtx --json report.json
  holds "$(differ x.mtx windy.exact) < 1e-5"
  check test "$(value krylov)" = '"gmres"'
done

# The Schwarz methods, on the folder and on its sum.
assemble grid
exits 0 "$solve" grid.mtx --rhs grid/rhs.mtx --output x.mtx --json report.json
holds "$(differ x.mtx grid.exact) < 1e-10 && $(value subdomains) == 1 && $(value iterations) == 1"
for options in '--method asm --coarse geneo' '--method ras --coarse gdsw --krylov bicgstab' \
  '--method oras --coarse none --overlap 2 --restart 5' '--method msm --krylov stationary' \
  '--method msm --local-solver incomplete' \
  '--method asm --near-kernel grid.exact --correction additive --local-solver umfpack --krylov fgmres'; do
  read -ra words <<<"$options"
  exits 0 "$solve" grid "${words[@]}" --output x.mtx
  holds "$(differ x.mtx grid.exact) < 1e-5"
  exits 0 "$solve" grid.mtx --rhs grid/rhs.mtx --subdomains 5 "${words[@]}" --output x.mtx --json report.json
  holds "$(differ x.mtx grid.exact) < 1e-5 && $(value subdomains) == 5"
done
exits 1 "$solve" grid.mtx --subdomains 9 --max-iterations 1
says 'try fewer --subdomains'

# A singular system: the answer has mean zero, with the kernel detected or given.
awk 'NR > 2 { $0 = 1 } 1' grid.exact >ones.mtx
exits 0 "$solve" floating --output x.mtx
holds "$(differ x.mtx floating.exact) < 1e-5"
exits 0 "$solve" floating --kernel ones.mtx --output x.mtx
holds "$(differ x.mtx floating.exact) < 1e-5"
exits 2 "$solve" floating --kernel grid.exact
says 'error: grid.exact: .*kernel'
exits 1 "$solve" floating --rhs ones.mtx --json report.json
says 'outside its range'
check test "$(value converged)" = false
rm floating/rhs.mtx
exits 0 "$solve" floating
says 'No right-hand side given'

exits 1 "$solve" grid --max-iterations 1 --json report.json
says 'iteration limit'
holds "$(value iterations) == 1 && $(value relative_residual) > 1e-8"

# Bad command lines.
while IFS='|' read -r options message; do
  read -ra words <<<"$options"
  exits 2 "$solve" "${words[@]}"
  says "^septum-solve: error: .*$message"
done <<'CASES'
|INPUT is required
nowhere|nowhere: there is no such file
.|holds no subdomains
grid/rhs.mtx|rhs.mtx:2: .*must be square
grid.mtx --method bddc|needs a folder
grid.mtx --scaling deluxe|--scaling is for BDDC
grid.mtx --block-size 2|whole blocks of 2
grid.mtx --expected-solves 0|--expected-solves is 0
grid --method bddc --expected-solves 3|--expected-solves chooses the method
grid.mtx --subdomains 0|--subdomains is 0
grid.mtx --overlap -3|overlap is -3
grid.mtx --rhs grid/subdomain_0.mtx|has 25 rows, but grid.mtx has 169
grid.mtx --subdomains 4 --method ras --krylov cg|symmetric .* preconditioner
grid.mtx --output grid.mtx|is an input
grid --subdomains 4|its own subdomains
grid --coarse geneo|--coarse is for the Schwarz methods
grid.mtx --method fetidp|FETI-DP needs a folder
grid.mtx --adaptive 10|--adaptive is for BDDC and FETI-DP
grid --method ras --coarse-solver eigen|--coarse-solver is for BDDC alone
grid --method fetidp --overlap 1|--overlap is for the Schwarz methods
grid --method fetidp --local-solver incomplete|direct
grid --lumped|--lumped is for FETI-DP
grid --levels 1|--levels is 1
grid --memory-budget 0|--memory-budget is 0
grid --method fetidp --precision mixed|--precision is not for FETI-DP
grid --adaptive 0.5|--adaptive is 0.5
windy --adaptive 10|symmetric
windy --local-solver cholmod|not symmetric
grid --tolerance 1|--tolerance
grid --method jacobi|one of auto, bddc
grid --primal vertices,corners|'corners'
grid --rtol nan|not finite
grid --rtol 0,5|comma
grid --rtol 0|between 0 and 1
grid --repeat 0|--repeat is 0
grid --block-size 0|--block-size is 0
grid --threads -1|--threads is -1
grid --max-iterations 2.5|whole number
grid --rhs missing.mtx|missing.mtx: cannot be read
grid --output grid/rhs.mtx|is an input
grid --json grid/subdomain_0.map|is an input
grid --output same --json ./same|two outputs
CASES

# An unwritable output is refused before the input is read, and a failed run leaves earlier outputs alone.
set_line grid/subdomain_4.mtx 7 '1 2 NaN'
exits 2 "$solve" grid --json absent/report.json
says 'absent/report.json: cannot be written'
exits 2 "$solve" grid --output absent/x.mtx
says 'absent/x.mtx: cannot be written'
echo earlier >x.mtx
exits 2 "$solve" grid --output x.mtx --json report.json
says 'grid/subdomain_4.mtx:7: .*not finite'
check test "$(cat x.mtx)" = earlier -a ! -e report.json -a -z "$(find . -name '*.part')"

make_folder indefinite 2 -3
exits 2 "$solve" indefinite
says 'error: .*definite'

finish
