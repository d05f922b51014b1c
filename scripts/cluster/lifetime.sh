# Holds the private cluster until its own standard input ends, and then removes it. The end of a PID namespace takes
# every process and mount with it, which leaves the cgroups and the directory.
set -eu
parts=$(dirname "$0")
. "$parts/common.sh"
. "$parts/cgroups.sh"

remove() {
  remove_cgroups || echo "Some cgroups of $MANETLAB_RIG could not be removed" >&2
  rm -rf "$MANETLAB_RIG"
}
trap remove EXIT
# Only the end of the input ends it, so that a signal to a whole job does not cut the removal short.
trap : INT TERM HUP

# shellcheck disable=SC2016
if ! unshare --pid --fork --kill-child --mount --net catatonit -- \
  sh -ec '. "$1/common.sh"; start switch sh "$1/switch.sh"; cat' sh "$parts"; then
  : >"$MANETLAB_RIG/failed"
  cat
fi
