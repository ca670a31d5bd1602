# shellcheck shell=bash
# What the tests of the drivers share. Sourcing it moves to a new scratch folder.
set -euo pipefail
export LC_ALL=C
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
checks=0 failures=0 last=""

# check COMMAND...: counts a failure unless the command succeeds.
check() {
  checks=$((checks + 1))
  if "$@"; then return; fi
  failures=$((failures + 1))
  printf 'FAILED: %s\n after: %s\n' "$*" "$last"
  sed 's/^/     | /' log
}

# exits STATUS COMMAND...: runs the command, with its output in ./log.
exits() {
  local expected=$1 status=0
  shift
  last=$*
  rm -f report.json
  timeout 300 "$@" >log 2>&1 </dev/null || status=$?
  check test "$status" -eq "$expected"
}

# says PATTERN: exactly one line of the last output matches.
says() { check test "$(grep -cE -- "$1" log)" -eq 1; }

# value KEY: from ./report.json, which has one key a line.
value() { sed -n "s/^  \"$1\": \([^,]*\),\{0,1\}\$/\1/p" report.json; }

# holds CONDITION: an awk expression, in which numbers are compared as numbers.
holds() { check awk "BEGIN { exit !($1) }"; }

# differ A B: the largest difference between the values of two Matrix Market arrays of one size.
differ() {
  paste "$1" "$2" | awk 'NR > 2 { d = $1 - $2; if (NF != 2) d = 1e9; if (d * d > m) m = d * d }
                         END { print (NR > 2 ? sqrt(m) : 1e9) }'
}

# make_folder FOLDER TILES GROUND [WIND]: the Laplacian of a square grid, in TILES x TILES subdomains of 4 x 4
# cells, plus GROUND on each local diagonal, and upwind advection along the rows.
# FOLDER.exact solves rhs.mtx, and has mean zero.
make_folder() {
  mkdir "$1"
  awk -v folder="$1" -v tiles="$2" -v ground="$3" -v wind="${4:-0}" '
    function entry(i, j, a) { text = text (i + 1) " " (j + 1) " " a "\n"; ++entries; b[map[i]] += a * x[map[j]] }
    function spring(i, j) { entry(i, i, 1); entry(j, j, 1); entry(i, j, -1); entry(j, i, -1) }
    function column(file, v,   i) {
      print "%%MatrixMarket matrix array real general\n" n " 1" >file
      for (i = 0; i < n; ++i) printf "%.17g\n", v[i] >file
    }
    BEGIN {
      side = 4 * tiles + 1; n = side * side
      for (i = 0; i < n; ++i) x[i] = sin(i - (n - 1) / 2)
      for (k = 0; k < tiles * tiles; ++k) {
        name = folder "/subdomain_" k; text = ""; entries = 0
        for (i = 0; i < 25; ++i) {
          map[i] = (4 * int(k / tiles) + int(i / 5)) * side + 4 * (k % tiles) + i % 5
          print map[i] >(name ".map")
        }
        for (i = 0; i < 25; ++i) { entry(i, i, ground); if (i % 5 < 4) spring(i, i + 1); if (i < 20) spring(i, i + 5) }
        for (i = 0; wind && i < 25; ++i) if (i % 5 > 0) { entry(i, i, wind); entry(i, i - 1, -wind) }
        printf "%%%%MatrixMarket matrix coordinate real general\n25 25 %d\n%s", entries, text >(name ".mtx")
      }
      column(folder "/rhs.mtx", b); column(folder ".exact", x)
    }'
}

# assemble FOLDER: writes the sum of its subdomains to FOLDER.mtx, as entries that add up.
assemble() {
  local map
  for map in "$1"/*.map; do
    awk 'NR == FNR { global[NR] = $1 + 1; next } FNR > 2 { print global[$1], global[$2], $3 }' "$map" "${map%map}mtx"
  done | awk '{ lines = lines $0 "\n"; if ($1 > n) n = $1 }
              END { printf "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n%s", n, n, NR, lines }' >"$1.mtx"
}

# set_line FILE NUMBER TEXT
set_line() {
  awk -v number="$2" -v text="$3" '{ print (NR == number ? text : $0) }' "$1" >edited
  mv edited "$1"
}

finish() {
  echo "$checks checks, of which $failures failed"
  ((failures == 0))
}
