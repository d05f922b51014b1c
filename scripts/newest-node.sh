#!/bin/sh
# Runs a command with the newest LTS release of Node, from conda-forge, first on the PATH.
set -eu
release=26
prefix="$(cd "$(dirname "$0")/.." && pwd)/node_modules/.cache/node-$release"

if [ ! -x "$prefix/bin/node" ]; then
  command -v micromamba >/dev/null || { echo "Node $release comes from conda-forge: install micromamba" >&2 && exit 3; }
  micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "nodejs=$release" >&2
fi
PATH="$prefix/bin:$PATH" exec "$@"
