#!/bin/sh
# Numba reads a cache only from a folder that it can also write, and the image may be read-only.
set -eu
mkdir -p "$NUMBA_CACHE_DIR"
cp -R "$(dirname "$0")/kernels/." "$NUMBA_CACHE_DIR"
exec slotwise "$@"
