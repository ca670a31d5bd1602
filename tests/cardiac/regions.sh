#!/bin/bash
# Bilayers, regions that compose, scars and late stimuli in septum-heart. Usage: regions.sh PROGRAM
heart=("$1" --threads 1 --json report.json)
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "$0")/../drivers/checks.sh"

is_silent() { ! grep -q warning log; }
# speed FILE: in cm/s, from x = 4 mm to 8 mm on a mesh whose first nodes lie along x, 0.1 mm apart.
speed() { awk 'NR == 41 { t = $1 } NR == 81 { print 400 / ($1 - t) }' "$1"; }
cable=(--case slab --size 10 --dx 0.1 --model monodomain --stimulus "0,0,0,1")
everywhere=box=-1,-1,-1,11,1,1 left=box=-1,-1,-1,6,1,1 middle=box=3,-1,-1,6,1,1 right=box=3,-1,-1,11,1,1

# same "FLAGS" "FLAGS": both give the same first 8 ms, to the last digit of v.
same() {
  local first second
  read -ra first <<<"$1"
  read -ra second <<<"$2"
  exits 0 "${heart[@]}" "${cable[@]}" --ionic ten-tusscher --end 8 --activation a.txt "${first[@]}"
  exits 0 "${heart[@]}" "${cable[@]}" --ionic ten-tusscher --end 8 --activation b.txt "${second[@]}"
  check cmp -s a.txt b.txt
}
ill=intracellular=1.5,0.157625,0.0157625:potassium_outside=8
sodium=$(awk 'BEGIN { printf "%.17g", 14.838 * 0.7 }')
same "--region intracellular=0.6,0.2,0.2 --region $everywhere:ischemia" \
  "--region intracellular=0.3,0.1,0.1:potassium_outside=8:g_sodium=$sodium"
same "--region g_sodium=10 --region ischemia" "--region $ill:g_sodium=7"
same "--region $left:ischemia --region $right:ischemia" "--region $ill:g_sodium=$sodium"
same "--region ischemia --region intracellular=1,1,1 --region ischemia" \
  "--region intracellular=0.5,0.5,0.5:potassium_outside=8:g_sodium=$sodium"
same "--region g_sodium=9 --region g_rapid=0.153" "--region g_sodium=9"
same "--region g_sodium=9 --region ionic=ten-tusscher-endo" "--region ionic=ten-tusscher-endo:g_sodium=9"
same "--region g_sodium=9 --region ionic=luo-rudy" "--region ionic=luo-rudy"
same "--region ionic=luo-rudy --region g_slow_inward=0.05" "--region ionic=luo-rudy:g_slow_inward=0.05"
same "--region ionic=luo-rudy --region g_rapid=0" "--region ionic=ten-tusscher:g_rapid=0"
same "--region $left:g_sodium=9 --region $right:potassium_outside=7" \
  "--region $left:g_sodium=9 --region $right:g_sodium=14.838:potassium_outside=7 --region $middle:g_sodium=9"

# Blocking the rapid potassium current lengthens the action potential by tens of ms, whatever follows it.
cell=(--case slab --size 0.2 --model monodomain --ionic ten-tusscher)
exits 0 "${heart[@]}" "${cell[@]}" --repolarization usual.txt
exits 0 "${heart[@]}" "${cell[@]}" --repolarization blocked.txt --region g_rapid=0 --region g_sodium=14.838
holds "$(head -1 blocked.txt) > $(head -1 usual.txt) + 20"

# The front's width goes with the root of the conductivity, and inversely with that of g.
exits 0 "${heart[@]}" "${cable[@]}" --end 0.1 --region box=8,-1,-1,10,1,1:intracellular=0.003,1,1
says "too coarse to carry a wave in --region box=8.*span 3.1[0-9] front widths"
exits 0 "${heart[@]}" "${cable[@]}" --end 0.1 --region "$middle:g=600" --dt 1e-4
says "too coarse.*span 3.1[0-9] front widths"
exits 0 "${heart[@]}" --case slab --size 20 --dx 2 --end 0.1 --region intracellular=30,1,1:extracellular=20,1,1
check is_silent

# 31 nodes lie before the scar, 29 inside it and 41 beyond it.
exits 0 "${heart[@]}" "${cable[@]}" --region "$middle:intracellular=0,0,0" --activation scar.txt
says "^scar: *30 elements"
says "the wave stopped .* 43% of the nodes"
check test "$(grep -cv '^-1$' scar.txt)" -eq 31
exits 0 "${heart[@]}" --case slab --size 4,4 --region ball=2,2,0,1:scar
says "100% of the nodes"
check is_silent

exits 0 "${heart[@]}" --case slab --size 10 --dx 0.1 --stimulus 0,0,0,1,20 --activation mixed.txt \
  --region "$right:ionic=ten-tusscher"
holds "$(sort -g mixed.txt | head -1) > 20"

exits 0 "${heart[@]}" --case slab --size 1 --model monodomain --dt 0.1 --stimulus 0,0,0,2,1200 --activation late.txt
holds "$(head -1 late.txt) > 1200 && $(head -1 late.txt) < 1202"
check is_silent
exits 0 "${heart[@]}" "${cable[@]}" --stimulus 0,0,0,1,5 --end 5
says "stimulus at 5 ms is never applied"
exits 0 "${heart[@]}" --case slab --size 0.2 --dt 0.1 --region eta1=0 --repolarization never.txt
says "not repolarized by 1000 ms"

# sheets NAME LAYERS: openCARP files of sheets of 10 x 0.2 mm, 100 um apart and linked node to node.
sheets() {
  awk -v name="$1" -v layers="$2" 'BEGIN {
    n = 303; print layers * n >(name ".pts"); print 400 * layers + n * (layers - 1) >(name ".elem")
    for (k = 0; k < layers * n; ++k) {
      i = k % 101; j = int(k % n / 101); layer = int(k / n)
      print 100 * i, 100 * j, 100 * layer >(name ".pts")
      if (layer > 0) { print "Ln", k - n, k, 0 >(name ".elem"); print "0 0 1" >(name ".lon") }
      if (i == 100 || j == 2) continue
      print "Tr", k, k + 1, k + 102, layer + 1 "\nTr", k, k + 102, k + 101, layer + 1 >(name ".elem")
      print "1 0 0\n1 0 0" >(name ".lon")
    }
  }'
}
sheets one 1
sheets two 2
exits 0 "${heart[@]}" one --stimulus 0,0,0,1000 --activation one.txt
exits 0 "${heart[@]}" two --stimulus 0,0,0,1000 --activation two.txt
says "^links: *303 lines"
check is_silent
holds "($(speed two.txt) / $(speed one.txt) - 1) ^ 2 < 1e-6"
# Closely linked sheets act as one with the mean conductivity by thickness, here (3 x 1 + 1 x 13) / 4 = 4.
exits 0 "${heart[@]}" two --stimulus 0,0,0,1000 --activation two.txt --model monodomain \
  --region tag=0:section=100 --region tag=1:thickness=0.3:intracellular=2,2,2:extracellular=2,2,2 \
  --region tag=2:intracellular=26,26,26:extracellular=26,26,26
exits 0 "${heart[@]}" one --stimulus 0,0,0,1000 --activation one.txt --model monodomain \
  --region intracellular=8,8,8:extracellular=8,8,8
holds "($(speed two.txt) / $(speed one.txt) - 1) ^ 2 < 1e-5"

awk 'NR == 1 { ++$1 } 1; END { print "Ln 0 1 5" }' one.elem >strand.elem
cp one.pts strand.pts
exits 0 "${heart[@]}" strand --end 0.1
says "surfaces count as 0.1 mm thick.*lines count as 0.01 mm.2"
exits 0 "${heart[@]}" strand --end 0.1 --region thickness=1:section=0.1
check test "$(grep -c mixes log)" -eq 0

# refuses PATTERN ARGUMENT...
refuses() {
  exits 2 "${heart[@]}" "${cable[@]}" "${@:2}"
  says "$1"
}
refuses "thickness is 0" --region thickness=0
refuses "region 1 has a thickness, but holds no triangle" --region g=1 --region thickness=1
refuses "whole mesh is a scar" --region scar
refuses "reaches only a scar" --region "$left:scar"
refuses "region g_rapid=0: the membrane has no parameter" --region "$left:ionic=ten-tusscher" --region g_rapid=0
refuses "'ischaemia' has no value" --region ischaemia
finish
