# What the parts of the private cluster agree on. MANETLAB_RIG is the directory of one cluster.
KUBERNETES_RELEASE=1.34
KUBERNETES_PREFIX="node_modules/.cache/kubernetes-$KUBERNETES_RELEASE"
CNI_PLUGINS=/usr/lib/cni
PAUSE_IMAGE=localhost/pause:rig

# Machine N is "mN", at UNDERLAY.N, and its pods are in PODS.N.0/24.
MACHINES="1 2 3"
UNDERLAY=172.30.0
PODS=172.31
SWITCH="$UNDERLAY.254"

switch_network() {
  echo "/proc/$(cat "$MANETLAB_RIG/switch.pid")/ns/net"
}

# As the host numbers this shell, for as long as /proc is the host's.
record_pid() {
  read -r pid _ </proc/self/stat
  echo "$pid" >"$MANETLAB_RIG/$1.pid"
}

# Runs a command in the background, with a log of that name. Its end is the cluster's failure.
start() {
  log="$MANETLAB_RIG/logs/$1"
  shift
  { "$@" >"$log" 2>&1 || : >"$MANETLAB_RIG/failed"; } &
}

# Without a limit: private-cluster.sh has one for the whole start.
retry() {
  until "$@"; do sleep 0.2; done
}
