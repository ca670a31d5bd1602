# shellcheck shell=bash

# make_truss NAME SIDE interleaved|by_field: a square of SIDE x SIDE nodes, joined by bars along the sides and diagonals of
# its cells, and tied to the ground along one edge. Writes its triplets to NAME.txt, the field of each unknown to
# NAME.fields, coordinates to NAME.nodes and NAME.unknowns, and the rigid-body modes to NAME.modes.
make_truss() {
  awk -v name="$1" -v side="$2" -v numbering="$3" '
    function unknown(node, axis) { return numbering == "by_field" ? axis * nodes + node : 2 * node + axis }
    function entry(p, a, q, b, value) { print unknown(p, a), unknown(q, b), value >(name ".txt") }
    function bar(p, dx, dy,   q, a, b, d, k) {
      q = p + dx + side * dy; d[0] = dx; d[1] = dy
      for (a = 0; a < 2; ++a) for (b = 0; b < 2; ++b) {
        k = d[a] * d[b] * (dx * dy < 0 ? 0.25 : 1)
        entry(p, a, p, b, k); entry(q, a, q, b, k); entry(p, a, q, b, -k); entry(q, a, p, b, -k)
      }
    }
    BEGIN {
      nodes = side * side
      for (p = 0; p < nodes; ++p) {
        x = p % side; y = int(p / side)
        print x, y >(name ".nodes")
        for (a = 0; a < 2; ++a) {
          i = unknown(p, a); field[i] = a; point[i] = x " " y; modes[i] = (1 - a) " " a " " (a ? x : -y)
          if (x == 0) entry(p, a, p, a, 1)
        }
        if (x + 1 < side) bar(p, 1, 0)
        if (y + 1 < side) bar(p, 0, 1)
        if (x + 1 < side && y + 1 < side) bar(p, 1, 1)
        if (x > 0 && y + 1 < side) bar(p, -1, 1)
      }
      for (i = 0; i < 2 * nodes; ++i) {
        print field[i] >(name ".fields"); print point[i] >(name ".unknowns"); print modes[i] >(name ".modes")
      }
    }'
}
