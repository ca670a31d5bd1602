#!/usr/bin/env bash
# solve_files.sh SEPTUM_SOLVE HAS_ZLIB: systems in each format, complex ones, several right-hand sides, and guesses.
solve=$1 has_zlib=$2
data=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../io/data")
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"
ln -s "$data"/* .

# solves COLUMNS ARGUMENT...: column k of the solution is k times 1 .. 6.
solves() {
  rm -f x.mtx
  exits 0 "$solve" "${@:2}" --output x.mtx --json report.json
  # shellcheck disable=SC2016  # the dollars are awk's
  check awk -v columns="$1" 'NR > 2 { k = NR - 3; right += ($1 - (k % 6 + 1) * (int(k / 6) + 1)) ^ 2 + $2 ^ 2 < 1e-12 }
                             END { exit right != 6 * columns || NR != right + 2 }' x.mtx
}

solves 1 text/A_from_0.txt --rhs numpy/b.npy
says 'as triplets numbered from 0$'
check test "$(value complex)" = false
solves 1 numpy/A_coo.npz --rhs petsc/b.dat
solves 1 boeing/A_with_b.rua
says 'Taking the right-hand side from boeing/A_with_b.rua'
solves 1 petsc/A_with_b.dat
solves 1 numpy/A_rows.npy --rhs petsc/A_with_b.dat
solves 1 <(cat petsc/A_64.dat) --rhs <(cat numpy/b.npy)
solves 1 text/Z_parts.txt --rhs text/c.txt
check test "$(value complex)" = true
solves 1 boeing/Z_with_c.cua --subdomains 2

solves 2 petsc/A_with_b.dat --rhs text/B.txt
says '^Right-hand side 2: Converged'
says '^method'
holds "$(value right_hand_sides) == 2 && $(grep -c '"converged": true' report.json) == 3"
mv x.mtx both.mtx
solves 2 petsc/A_32.dat --rhs petsc/B_64.dat --guess both.mtx
holds "$(value iterations) == 0"
exits 2 "$solve" petsc/A_with_b.dat --guess both.mtx
says 'error: both.mtx: has 2 columns, but the right-hand side has 1'

# One guess serves both right-hand sides, and solves only the first.
seq 6 >first.txt
exits 1 "$solve" petsc/A_32.dat --rhs text/B.txt --guess first.txt --max-iterations 0 --json report.json
says '^Right-hand side 1: Converged'
says '^Right-hand side 2: Not converged'
check test "$(value converged)" = false

# Several right-hand sides for BDDC and FETI-DP: b and -b.
make_folder grid 3 0.01
awk 'NR > 2 { printf "%.17g %.17g\n", $1, -$1 }' grid/rhs.mtx >two.txt
{ cat grid.exact && awk 'NR > 2 { printf "%.17g\n", -$1 }' grid.exact; } >two.exact
for method in bddc fetidp; do
  exits 0 "$solve" grid --method "$method" --rhs two.txt --output x.mtx
  holds "$(differ x.mtx two.exact) < 1e-5"
done

# A real folder with the right-hand side i b has the solution i x.
awk 'NR > 2 { printf "%.17gj\n", $1 }' grid/rhs.mtx >imaginary.txt
exits 0 "$solve" grid --rhs imaginary.txt --output x.mtx
awk 'NR > 2 { $0 = $2 } 1' x.mtx >part.mtx
holds "$(differ part.mtx grid.exact) < 1e-5"

# One absorbing subdomain makes a folder complex. The direct solve of its sum is the reference.
cp -r grid lossy
awk 'NR == 1 { sub(/real/, "complex") } NR > 2 { $4 = $1 == $2 ? 0.1 : 0 } 1' grid/subdomain_7.mtx >lossy/subdomain_7.mtx
for map in lossy/*.map; do
  awk 'NR == FNR { global[NR] = $1; next } FNR > 2 { print global[$1], global[$2], $3, $4 + 0 }' "$map" "${map%map}mtx"
done >lossy.txt
exits 0 "$solve" lossy.txt --rhs lossy/rhs.mtx --output direct.mtx
exits 0 "$solve" lossy --output x.mtx --json report.json
cut -d ' ' -f 1 x.mtx >part.mtx
holds "$(differ part.mtx <(cut -d ' ' -f 1 direct.mtx)) < 1e-5 && $(differ part.mtx grid.exact) > 1e-3"

if ((has_zlib)); then
  solves 1 text/A.mtx.gz --rhs numpy/b.npz
  gzip grid/*
  exits 0 "$solve" grid --output x.mtx
  holds "$(differ x.mtx grid.exact) < 1e-5"
fi

printf '1\nzwölf\n3\n4\n5\n6\n' >größe.txt
exits 2 "$solve" petsc/A_32.dat --rhs größe.txt
says "error: größe.txt:2: .*'zwölf'"

finish
