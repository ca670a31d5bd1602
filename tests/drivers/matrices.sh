#!/usr/bin/env bash
# matrices.sh SEPTUM_SOLVE SHARED: public matrices, symmetric and not, with no options and in 8 subdomains.
solve=$1 matrices=$2/data/matrices
if [[ ! -d $matrices ]]; then
  echo "skipped: this test needs $matrices"
  exit 77
fi
solve=$(realpath "$solve") matrices=$(realpath "$matrices")
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

# residual A B X: |b - A x| / |b|, computed here from the files.
residual() {
  awk 'FNR == 1 { ++file; sized = 0; if (file == 3) symmetric = /symmetric/ }
       /^%/ || !NF { next }
       !sized { sized = 1; n = 0; next }
       file == 1 { r[++n] = $1; bb += $1 * $1 }
       file == 2 { x[++n] = $1 }
       file == 3 { r[$1] -= $3 * x[$2]; if (symmetric && $1 != $2) r[$2] -= $3 * x[$1] }
       END { for (i in r) rr += r[i] * r[i]; print sqrt(rr / bb) }' "$2" "$3" "$1"
}

for matrix in "$matrices"/*.mtx; do
  # b = A sin(i)
  awk 'NR == 1 { symmetric = /symmetric/ }
       /^%/ || !NF { next }
       !n { n = $1; next }
       { b[$1] += $3 * sin($2); if (symmetric && $1 != $2) b[$2] += $3 * sin($1) }
       END { print "%%MatrixMarket matrix array real general\n" n " 1"; for (i = 1; i <= n; ++i) printf "%.17g\n", b[i] }' \
    "$matrix" >b.mtx
  for parts in 1 8; do
    options=()
    if ((parts > 1)); then options=(--subdomains "$parts"); fi
    exits 0 "$solve" "$matrix" "${options[@]}" --json report.json
    echo "${matrix##*/} in $(value subdomains): $(value iterations) iterations of $(value krylov)"
    holds "$(value subdomains) == $parts && $(value relative_residual) <= 1e-8"
    exits 0 "$solve" "$matrix" "${options[@]}" --rhs b.mtx --output x.mtx
    holds "$(residual "$matrix" b.mtx x.mtx) <= 1.01e-8"
  done
done

finish
