#!/bin/sh
# Compiles the kernels that a plant file needs into numba's cache, by running simulated lives.
set -eu
plant=$1
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

borewatch simulate "$plant" --out "$scratch/lives.csv"
borewatch replay "$plant" "$scratch/lives.csv" --out "$scratch/forecasts.csv"
chmod -R a+rX "$NUMBA_CACHE_DIR"
