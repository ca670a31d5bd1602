#!/usr/bin/env bash
# solve_fields.sh SEPTUM_SOLVE: fields and coordinates, what is said about the matrix, and the advice after a failure.
solve=$1
# shellcheck source=tests/drivers/solve_truss.sh
source "$(dirname "${BASH_SOURCE[0]}")/solve_truss.sh"
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

never_says() { check test "$(grep -cE -- "$1" log)" -eq 0; }

for numbering in interleaved by_field; do
  make_truss truss 20 "$numbering"
  run=("$solve" truss.txt --subdomains 16 --json report.json)
  exits 0 "${run[@]}" --block-size 1
  holds "$(value fields) == 1 && $(value block_size) == 1 && $(value coarse_size) == 16"
  exits 0 "${run[@]}"
  says '^note +fields: 2'
  check grep -q '^    "fields: 2' report.json
  holds "$(value fields) == 2 && $(value coarse_size) == 32 && $(value block_size) == (\"$numbering\" == \"by_field\" ? 1 : 2)"
  without=$(value iterations)
  awk '{ print $1 + 1 }' truss.fields >from_one.fields
  for fields in truss.fields from_one.fields; do
    exits 0 "${run[@]}" --fields "$fields"
    holds "$(value fields) == 2 && $(value iterations) == $without"
  done
  # Coordinates stand for the rigid-body modes that are written out here.
  exits 0 "${run[@]}" --near-kernel truss.modes
  with=$(value iterations)
  holds "$with < $without"
  for points in truss.nodes truss.unknowns; do
    exits 0 "${run[@]}" --coordinates "$points"
    holds "$(value coarse_size) == 48 && ($(value iterations) - $with) ^ 2 <= 1"
  done
done

sed 1d truss.nodes >short.nodes
paste truss.nodes truss.nodes >wide.nodes
while IFS='|' read -r options message; do
  read -ra words <<<"$options"
  exits 2 "$solve" truss.txt "${words[@]}"
  says "^septum-solve: error: .*$message"
done <<'CASES'
--coordinates short.nodes|short.nodes: the file has 399 rows, but the system has 800 unknowns on 400 nodes
--coordinates wide.nodes|wide.nodes: .*1, 2 or 3 coordinates
--coordinates truss.nodes --block-size 1|declare the nodes with --block-size or --fields
--coordinates truss.nodes --near-kernel truss.modes|give one
--fields truss.nodes|truss.nodes: the file has 400 rows
--fields truss.unknowns|one integer for each unknown
--fields truss.fields --block-size 2|give one
--fields truss.fields --output truss.fields|is an input
CASES

# Advice names only flags that this input and this method take.
exits 1 "$solve" truss.txt --subdomains 16 --max-iterations 3
says 'try --coordinates or --near-kernel; fewer --subdomains .*--coarse geneo'
never_says '--restart|--adaptive'
exits 1 "$solve" truss.txt --subdomains 16 --max-iterations 3 --coordinates truss.nodes
never_says '--coordinates|--near-kernel'
make_folder grid 3 0.01
make_folder windy 3 0.01 0.7
exits 1 "$solve" grid --max-iterations 1
says 'try --adaptive 10'
never_says '--subdomains|--overlap|--restart|--coordinates'
exits 1 "$solve" windy --max-iterations 1
says 'try a larger --max-iterations'
exits 1 "$solve" windy --method ras --max-iterations 3 --restart 2
says 'try a larger --overlap; a larger --restart'
never_says '--subdomains|geneo|--adaptive'

# The library's remedies are given as flags, and they work.
make_folder indefinite 2 -3
exits 2 "$solve" indefinite
says 'use --method ras'
never_says '::|your own|gave a solver'
exits 0 "$solve" indefinite --method ras
assemble indefinite
exits 1 "$solve" indefinite.mtx --subdomains 4 --max-iterations 1
never_says 'geneo|--adaptive'
exits 2 "$solve" windy --local-solver cholmod
says 'choose --local-solver auto$'
exits 2 "$solve" windy --adaptive 10
says 'leave out --adaptive$'

# A positive diagonal hides that this matrix is indefinite, until CG meets it.
make_folder hidden 3 -0.3
assemble hidden
exits 0 "$solve" hidden.mtx --subdomains 9 --json report.json
says '^note .*GMRES took over'
check grep -q 'GMRES took over' report.json

# Every other row is 1e20 times too large and has no load, so rounding x alone leaves about 1e4 in it.
awk 'BEGIN { for (i = 1; i <= 30; ++i) for (j = i - 1; j <= i + 1; ++j) if (j >= 1 && j <= 30)
               print i, j, (i == j ? 3 + sin(i) : -1) * (i % 2 ? 1 : 1e20) }' >scaled.txt
awk 'BEGIN { for (i = 1; i <= 30; ++i) print i % 2 }' >load.txt
exits 0 "$solve" scaled.txt --rhs load.txt --json report.json
says '^Accepted because the equilibrated residual meets the tolerance'
check test "$(value ground)" = '"backward_error"'
holds "$(value equilibrated_residual) <= 1e-8 && $(value relative_residual) > 1e-8"
exits 0 "$solve" grid --json report.json
never_says '^Accepted'
check test "$(value ground)" = '"tolerance"' -a "$(value equilibrated_residual)" = "$(value relative_residual)"

finish
