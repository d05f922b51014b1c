#!/bin/sh
# Runs a command with DOCKER_HOST set to an engine of its own, which makes no bridge and touches no firewall, and is
# removed afterwards. Needs root. With --if-needed, it only runs the command if it has no root or DOCKER_HOST is set.
# DOCKERD_FLAGS are further flags for the engine.
set -eu
if [ "$1" = --if-needed ]; then
  shift
  [ "$(id -u)" = 0 ] && [ -z "${DOCKER_HOST:-}" ] || exec "$@"
fi
PATH="$PATH:/usr/sbin:/sbin"
directory=$(mktemp -d /tmp/manetlab-docker.XXXXXX)
# An engine that remaps users needs a way through for their root.
chmod 711 "$directory"
export DOCKER_HOST="unix://$directory/docker.sock"

echo '{}' >"$directory/daemon.json"
: >"$directory/log"
# shellcheck disable=SC2086
setsid dockerd ${DOCKERD_FLAGS:-} --config-file "$directory/daemon.json" --host "$DOCKER_HOST" --pidfile "$directory/pid" \
  --data-root "$directory/data" --exec-root "$directory/exec" \
  --bridge=none --iptables=false --ip-forward=false --ip-masq=false >"$directory/log" 2>&1 &
engine=$!

finish() {
  kill "$engine" 2>/dev/null || true
  wait "$engine" || true
  awk -v under="$directory/" 'index($2, under) == 1 { print $2 }' /proc/mounts | sort -r | xargs -r umount
  rm -rf "$directory"
}
trap finish EXIT
trap 'exit 130' INT TERM

tries=0
until grep -q "API listen on" "$directory/log"; do
  tries=$((tries + 1))
  if [ "$tries" -gt 600 ] || ! kill -0 "$engine" 2>/dev/null; then
    echo "The private Docker engine did not start:" >&2
    tail -n 20 "$directory/log" >&2
    exit 3
  fi
  sleep 0.1
done

"$@"
