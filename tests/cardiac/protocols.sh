#!/bin/bash
# Baths, traces, pacing, saved states and parameter files in septum-heart. Usage: protocols.sh PROGRAM [LAUNCHER...]
heart=("$1" --threads 1 --json report.json)
shift
launcher=("$@")
data=$(cd "$(dirname "$0")" && pwd)
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "$0")/../drivers/checks.sh"

# gap A B: the largest difference between the last rows of two CSV files.
gap() {
  paste <(tail -n 1 "$1" | tr , '\n') <(tail -n 1 "$2" | tr , '\n') |
    awk '{ d = NF == 2 ? $1 - $2 : 1e9; if (d * d > m) m = d * d } END { print (NR > 1 ? sqrt(m) : 1e9) }'
}

printf '4\nextra\n0\n1\n2\n3\n' >corner.vtx
cat >run.par <<'FILE'
# A shock across a sheet in a bath.
case = slab
size = 4,2
ionic luo-rudy
--rtol = 1e-10
region = box=3,-1,-1,5,3,1:bath=7
stimulus = box=0,0,0,0,2,0:flux=-6000
stimulus = box=4,0,0,4,2,0:ground
stimulus = nodes=corner.vtx:start=3
probe = 1,1
probe = 3.6,1
lead = across=0,1:4,1
end = 5
FILE
exits 0 "${heart[@]}" --parameters run.par --traces whole.csv --activation whole.txt
says '^bath: +50 elements'
holds "$(value activated_fraction) > 0.5"
check grep -qx 'time,v_1,u_e_1,m_1,h_1,j_1,d_1,f_1,x_1,calcium_1,u_e_2,lead_across' whole.csv
check grep -q '>lead_across<' whole.svg
# 6000 uA/cm^2 through 0.4 mm of 7 mS/cm.
holds "($(awk -F, '$1 == 1 { print $11 }' whole.csv) + 6000 * 0.04 / 7) ^ 2 < 1e-6"

# The command line wins, and a state goes from one number of ranks to another.
exits 0 "${launcher[@]}" "${heart[@]}" --parameters run.par --end 1.5 --traces first.csv --save first.state
exits 0 "${heart[@]}" --parameters run.par --end 3.5 --output out --resume first.state --save second.state
check test -s out/heart_from_1.5ms.pvd -a -s out/traces.csv
exits 0 "${launcher[@]}" "${heart[@]}" --parameters run.par --traces last.csv --resume second.state --activation last.txt
holds "$(value steps) == 30 && $(gap whole.csv last.csv) < 1e-5"
holds "$(differ whole.txt last.txt) < 1e-6"
head -c 5000 first.state >cut.state
exits 2 "${launcher[@]}" "${heart[@]}" --parameters run.par --traces t.csv --resume cut.state
says 'cut.state: .*truncated'
exits 2 "${heart[@]}" --parameters run.par --traces t.csv --resume second.state --end 2
says 'is the state at 3.5 ms'
# Version 1 of the format, as it was first written.
exits 0 "${heart[@]}" --case slab --size 1 --model monodomain --end 3 --activation a.txt
exits 0 "${heart[@]}" --case slab --size 1 --model monodomain --end 3 --activation b.txt --resume "$data/version_1.state"
holds "$(differ a.txt b.txt) < 1e-3 && $(value steps) == 50"

# S1-S2 without --end runs until the last beat is over.
cable=(--case slab --size 4 --model monodomain)
exits 0 "${heart[@]}" "${cable[@]}" --stimulus ball=0,0,0,1:period=400:count=2:s2=350 --beats beats.csv
holds "$(value beats) == 3 && $(awk -F, '$1 == 3 && $3 > 750 && $4 > 20' beats.csv | wc -l) == 21"

# An S2 across the wake of a plane wave starts a spiral, which goes on beating by itself.
exits 0 "${heart[@]}" --case slab --size 40,40 --dx 0.3 --model monodomain --dt 0.1 --end 350 \
  --region intracellular=0.25,0.25,0.25:eta2=0.04 --stimulus box=0,0,0,1,40,0 --stimulus box=0,0,0,40,20,0:start=100
holds "$(value beats) >= 5"

# Twice the capacity is half the conductivities.
exits 0 "${heart[@]}" "${cable[@]}" --stimulus 0,0,0,1 --chi 1600 --capacitance 1.25 --activation a.txt
exits 0 "${heart[@]}" "${cable[@]}" --stimulus 0,0,0,1 --region intracellular=1.5,1,1:extracellular=1,1,1 --activation b.txt
holds "$(differ a.txt b.txt) < 1e-4"
exits 0 "${heart[@]}" "${cable[@]}" --end 2 --output frames --frame-interval 0.5
holds "$(grep -c timestep frames/heart.pvd) == 5"

# Einthoven's law, in a torso that the ranks generate together.
exits 0 "${launcher[@]}" "${heart[@]}" --case torso --dx 0.8 --end 2 --traces ecg.csv
holds "$(tail -n 1 ecg.csv | awk -F, '{ print (($2 + $4 - $3) ^ 2 < 1e-12 && $3 ^ 2 > 1e-8) }')"

refuses() {
  local pattern=$1
  shift
  exits 2 "${heart[@]}" "${cable[@]}" "$@"
  says "$pattern"
}
refuses 'has no place' --stimulus start=3
refuses "no setting 'perod'" --stimulus tag=0:perod=3
refuses 'period and count together' --stimulus tag=0:period=300
refuses 'two values for its strength' --stimulus tag=0:current=3:ground
refuses 'needs Bidomain' --stimulus tag=0:ground
refuses 'none.vtx' --stimulus nodes=none.vtx
refuses 'need --traces' --probe 1,0,0
refuses 'two leads are named a' --lead a=1 --lead a=2 --traces t.csv
printf 'dt = 0.1\ndt = 0.2\n' >bad.par
refuses 'bad.par:2: dt is given twice' --parameters bad.par
printf '\nlumped\ndx = fine\n' >bad.par
refuses 'bad.par:3: --dx takes a number' --parameters bad.par
printf 'colour = red\n' >bad.par
refuses "bad.par:1: there is no parameter 'colour'" --parameters bad.par
finish
