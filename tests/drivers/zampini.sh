#!/usr/bin/env bash
# zampini.sh SEPTUM_TABLES: the quick cases, held to PETSc's eigenvalues and the paper's bounds through the CSV file.
tables=$1
# shellcheck source=tests/drivers/checks.sh
source "$(dirname "${BASH_SOURCE[0]}")/checks.sh"

# cell TABLE CASE QUANTITY: what was measured.
cell() { awk -F, -v key="$1,$2,$3" '$1 "," $2 "," $3 == key { print $5 }' tables.csv; }

exits 0 "$tables" zampini --quick --threads 1 --csv tables.csv
holds "($(cell 1 H/h=5 'exact lambda_max') / 2.995 - 1) ^ 2 < 4e-4"
holds "($(cell 1 H/h=10 'exact lambda_max') / 3.851 - 1) ^ 2 < 4e-4"
holds "$(cell 1 H/h=10 'inexact condition') < 2 * 3.851 && $(cell 1 H/h=10 'inexact lambda_min') < 0.999"
holds "$(cell 2 'N=64 H/h=5' unknowns) == 2 * 21 ^ 3"
holds "$(cell 3 'B p=1000' ratio) < 2"
holds "$(cell adapt H/h=5 'adaptive condition') <= 1.45"

exits 2 "$tables" zampini --plot figure.svg
says 'no figure'

finish
