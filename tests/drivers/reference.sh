#!/usr/bin/env bash
# reference.sh SEPTUM_SOLVE SHARED [--all]: the bidomain slab in 3 x 3 x 3 subdomains, assembled by SciPy,
# against the coarse sizes and largest eigenvalues of PETSc 3.18's PCBDDC. --all adds H/h = 15 and 20.
solve=$1 problems=$2/reference/problems.py largest_ratio=10
if [[ ${3:-} == --all ]]; then largest_ratio=20; fi
if [[ ! -f $problems ]] || ! /usr/bin/python3 -c 'import scipy' 2>/dev/null; then
  echo "skipped: this test needs $problems, and SciPy in /usr/bin/python3"
  exit 77
fi
solve=$(realpath "$solve") problems=$(realpath "$problems")
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

while read -r ratio jump factor primal scaling coarse_size expected within; do
  if ((ratio > largest_ratio)); then continue; fi
  folder=slab-$ratio$jump$factor
  [[ -d $folder ]] || /usr/bin/python3 -B "$problems" "$folder" --ratio "$ratio" --jump "${jump#-}" --factor "$factor"
  exits 0 "$solve" "$folder" --block-size 2 --rtol 1e-6 --norm preconditioned --primal "$primal" \
    --scaling "$scaling" --json report.json
  [[ -f report.json ]] || continue
  largest=$(value lambda_max)
  echo "$folder $primal $scaling: largest eigenvalue $largest (PETSc: $expected), $(value iterations) iterations"
  holds "$(value coarse_size) == $coarse_size && $(value lambda_min) >= 0.99"
  if [[ $within == magnitude ]]; then
    holds "$largest > $expected / 3 && $largest < $expected * 3"
  else
    holds "$largest >= 0.98 * $expected && $largest <= 1.02 * $expected"
  fi
done <<'TABLE'
5  - 1   vertices,edges       multiplicity 88  2.995  2%
10 - 1   vertices,edges       multiplicity 88  3.851  2%
15 - 1   vertices,edges       multiplicity 88  4.448  2%
20 - 1   vertices,edges       multiplicity 88  4.837  2%
5  - 1   vertices,edges,faces multiplicity 196 1.993  2%
10 - 1   vertices,edges,faces multiplicity 196 2.792  2%
10 - 1   vertices,edges       deluxe       88  3.808  2%
10 A 1   vertices,edges       deluxe       88  12.55  2%
10 A 1e3 vertices,edges       deluxe       88  6.460  2%
10 B 1e3 vertices,edges       deluxe       88  16.30  2%
10 B 1e3 vertices,edges       multiplicity 88  495000 magnitude
TABLE

exits 0 "$solve" slab-5-1
says '^note +fields: 2, interleaved'

finish
