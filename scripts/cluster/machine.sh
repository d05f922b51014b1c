# One machine of the private cluster, given its number. It starts in namespaces of its own.
set -eu
parts=$(dirname "$0")
. "$parts/common.sh"
. "$parts/cgroups.sh"
. "$parts/credentials.sh"
number=$1
name="m$number"

record_pid "$name"
ip link set lo up
ip link add eth0 up type veth peer name "$name" netns "$(switch_network)"
nsenter --net="$(switch_network)" ip link set "$name" master switch up
ip address add "$UNDERLAY.$number/24" dev eth0
for other in $MACHINES; do
  [ "$other" = "$number" ] || ip route add "$PODS.$other.0/24" via "$UNDERLAY.$other"
done

mount -t proc none /proc
umount --lazy /sys
mount -t sysfs none /sys
mount_cgroups
for directory in /run /var/lib /var/log; do mount -t tmpfs -o mode=755 none "$directory"; done
echo "$name" >/proc/sys/kernel/hostname
echo 1 >/proc/sys/net/ipv4/ip_forward

# kubelet sets these, and they belong to the whole kernel. It finds private files that already say what it wants.
for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
  private=$(mktemp /run/sysctl.XXXXXX)
  echo "${setting#*=}" >"$private"
  mount --bind "$private" "/proc/sys/${setting%=*}"
done
mount --make-rshared /

mkdir /run/cni
# The pods' MTU is that of a usual overlay network, so that a tunnel's full frames must be fragmented.
cat >/run/cni/pods.conflist <<END
{ "cniVersion": "0.4.0", "name": "pods", "plugins": [{ "type": "ptp", "mtu": 1450,
  "ipam": { "type": "host-local", "subnet": "$PODS.$number.0/24", "routes": [{ "dst": "0.0.0.0/0" }] } }] }
END

cat >/run/containerd.toml <<END
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt", "io.containerd.snapshotter.v1.aufs"]
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "$PAUSE_IMAGE"
restrict_oom_score_adj = true
disable_apparmor = true
cni = { bin_dir = "$CNI_PLUGINS", conf_dir = "/run/cni" }
END

# No image is collected and no pod evicted, however full the host is.
cat >/run/kubelet.yaml <<END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
authentication: { x509: { clientCAFile: "$CERTIFICATE" }, webhook: { enabled: false } }
authorization: { mode: AlwaysAllow }
tlsCertFile: "$CERTIFICATE"
tlsPrivateKeyFile: "$KEY"
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
cgroupDriver: cgroupfs
failCgroupV1: false
failSwapOn: false
oomScoreAdj: 0
protectKernelDefaults: true
makeIPTablesUtilChains: false
resolvConf: ""
volumePluginDir: /var/lib/kubelet/volume-plugins
imageGCHighThresholdPercent: 100
evictionHard: { memory.available: "0%" }
localStorageCapacityIsolation: false
END

start "$name-containerd" containerd --config /run/containerd.toml
retry test -S /run/containerd/containerd.sock
retry ctr --namespace k8s.io images import "$MANETLAB_RIG/pause.tar"
retry test -e "$MANETLAB_RIG/serving"
start "$name-kubelet" kubelet --config /run/kubelet.yaml --kubeconfig "$ADMIN" --node-ip "$UNDERLAY.$number" \
  --housekeeping-interval 1m
wait
