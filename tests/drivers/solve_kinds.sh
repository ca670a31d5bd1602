#!/usr/bin/env bash
# solve_kinds.sh SEPTUM_SOLVE: the flags for edge elements, saddle points and waves.
solve=$(realpath "$1")
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

# A staggered grid of n x n cells. G takes the vertices to the edges, and C the edges to the cells.
awk -v n=72 '
  function head(file, rows, columns, entries) {
    print "%%MatrixMarket matrix coordinate real general\n" rows, columns, entries >file
  }
  BEGIN {
    m = n + 1; edges = 2 * n * m; cells = n * n
    head("G.mtx", edges, m * m, 2 * edges)
    head("maxwell.mtx", edges, edges, edges + 16 * cells)
    head("darcy.mtx", edges + cells, edges + cells, edges + 8 * cells)
    head("laplacian.mtx", edges + cells, edges + cells, cells + 4 * n * (n - 1))
    for (j = 0; j < m; ++j) for (i = 0; i < m; ++i) {
      v = j * m + i + 1
      print i, j >"vertices.txt"
      if (i < n) print j * n + i + 1, v, -1 "\n" j * n + i + 1, v + 1, 1 >"G.mtx"
      if (j < n) print n * m + v, v, -1 "\n" n * m + v, v + m, 1 >"G.mtx"
    }
    for (e = 1; e <= edges; ++e) { print e, e, 0.001 >"maxwell.mtx"; print e, e, 1 >"darcy.mtx" }
    split("1 -1 -1 1", sign)
    for (j = 0; j < n; ++j) for (i = 0; i < n; ++i) {
      side[1] = j * n + i + 1; side[2] = side[1] + n; side[3] = n * m + j * m + i + 1; side[4] = side[3] + 1
      p = edges + side[1]
      for (a = 1; a <= 4; ++a) {
        print p, side[a], sign[a] "\n" side[a], p, sign[a] >"darcy.mtx"
        for (b = 1; b <= 4; ++b) print side[a], side[b], sign[a] * sign[b] >"maxwell.mtx"
      }
      print p, p, 4 >"laplacian.mtx"
      if (i > 0) print p, p - 1, -1 "\n" p - 1, p, -1 >"laplacian.mtx"
      if (j > 0) print p, p - n, -1 "\n" p - n, p, -1 >"laplacian.mtx"
    }
  }'

exits 0 "$solve" maxwell.mtx --gradient G.mtx --vertices vertices.txt --json report.json
says '^method .*auxiliary-space'
holds "$(value iterations) < 30"
exits 2 "$solve" maxwell.mtx --vertices vertices.txt
says 'give that too'
exits 2 "$solve" darcy.mtx --gradient G.mtx
says 'G.mtx'

exits 0 "$solve" darcy.mtx --krylov minres
says '^method .*block-diagonal'
exits 0 "$solve" darcy.mtx --schur laplacian.mtx --json report.json
says 'the declared matrix'
holds "$(value iterations) < 20"

exits 2 "$solve" darcy.mtx --wavenumber -1
says 'not negative'

finish
