#!/bin/sh
# Runs a command beside a Kubernetes cluster of its own: three machines in namespaces, on a switch with no way out. The
# cluster is removed afterwards. Needs root, and "scripts/setup.sh cluster". docs/testing.md has what the command gets.
set -eu
[ $# -gt 0 ] || { echo "Usage: $0 COMMAND..." >&2 && exit 2; }
[ "$(id -u)" = 0 ] || { echo "The private cluster needs root" >&2 && exit 3; }
root=$(cd "$(dirname "$0")/.." && pwd)
parts="$root/scripts/cluster"
. "$parts/common.sh"
PATH="$parts/bin:$root/$KUBERNETES_PREFIX/bin:$PATH:/usr/sbin:/sbin"
for program in kubelet etcd containerd runc catatonit openssl ip "$CNI_PLUGINS/ptp"; do
  command -v "$program" >/dev/null || { echo "$program is missing; run: sh scripts/setup.sh cluster" >&2 && exit 3; }
done

MANETLAB_RIG=$(mktemp -d /tmp/manetlab-cluster.XXXXXX)
export MANETLAB_RIG KUBECONFIG="$MANETLAB_RIG/user.conf" MANETLAB_RIG_ADMIN_KUBECONFIG="$MANETLAB_RIG/admin.conf"
export KUBECACHEDIR="$MANETLAB_RIG/cache"

# The cluster lives for as long as this pipe is open, so that not even SIGKILL leaves it behind.
mkdir "$MANETLAB_RIG/logs"
mkfifo "$MANETLAB_RIG/lifeline"
setsid env -i PATH="$PATH" MANETLAB_RIG="$MANETLAB_RIG" KUBECACHEDIR="$KUBECACHEDIR" sh "$parts/lifetime.sh" \
  <"$MANETLAB_RIG/lifeline" >/dev/null &
lifetime=$!
exec 9>"$MANETLAB_RIG/lifeline"

command=
finish() {
  trap '' INT TERM
  # The command may need the cluster to clean up after itself.
  [ -z "$command" ] || { kill "$command" && wait "$command"; } 2>/dev/null || true
  exec 9>&-
  wait "$lifetime" || true
}
trap finish EXIT
trap 'exit 130' INT TERM

tries=0
until [ -e "$MANETLAB_RIG/ready" ]; do
  tries=$((tries + 1))
  if [ "$tries" -gt 1800 ] || [ -e "$MANETLAB_RIG/failed" ]; then
    echo "The private cluster did not start:" >&2
    tail -n 8 "$MANETLAB_RIG"/logs/* >&2
    exit 3
  fi
  sleep 0.1
done

# In the background, since a shell puts off its traps for a foreground command. That takes its input and signals away.
exec 8<&0
env --default-signal=INT,QUIT setpriv --pdeathsig TERM nsenter --net="$(switch_network)" "$@" <&8 8<&- 9>&- &
command=$!
status=0
wait "$command" || status=$?
command=
exit "$status"
