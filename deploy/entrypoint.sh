#!/bin/sh
# numba reads kernels only from a folder that it can also write to, and the image may be read-only.
set -eu
mkdir -p "$NUMBA_CACHE_DIR"
cp -R /opt/borewatch/kernels/. "$NUMBA_CACHE_DIR"
exec borewatch "$@"
