#!/bin/sh
# Fills numba's cache, by running simulated lives of each kind of asset, and one with a history.
set -eu
plant=$(dirname "$0")/plant/plant.toml
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

borewatch simulate "$plant" --out "$scratch/lives.csv"
borewatch replay "$plant" "$scratch/lives.csv" --out "$scratch/forecasts.csv"
for seed in 1 2 3; do
    borewatch simulate "$plant" --asset strainer --seed "$seed" --out "$scratch/life-$seed.csv"
done
borewatch backtest "$plant" "$scratch"/life-*.csv --asset strainer --workers 1
chmod -R a+rX "$NUMBA_CACHE_DIR"
