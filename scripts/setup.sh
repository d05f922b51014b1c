#!/bin/sh
# Makes a fresh clone ready: system packages, npm packages and the build. "build" is the last two, "deb" adds Debian's
# packaging tools, "lab" is what running a lab needs, "test" what the tests need as well, and "cluster" what
# scripts/private-cluster.sh and the tests in it need. It does nothing that is already done.
set -eu
cd "$(dirname "$0")/.."
PATH="$PATH:/usr/sbin:/sbin"

# As program:package.
needed="nft:nftables tc:iproute2 ping:iputils-ping nsenter:util-linux setpriv:util-linux"
[ "${1:-lab}" != build ] || needed=
[ "${1:-lab}" != deb ] || needed="dpkg-shlibdeps:dpkg-dev"
if [ "${1:-lab}" = test ]; then
  needed="$needed tshark:tshark babeld:babeld bird:bird2 vtysh:frr fakeroot:fakeroot modprobe:kmod ps:procps chromium:chromium openssl:openssl"
  needed="$needed snmpd:snmpd snmpwalk:snmp snmptrapd:snmptrapd"
  needed="$needed promtool:prometheus systemd-analyze:systemd socat:socat iperf:iperf git:git prove:perl"
  [ -n "${DOCKER_HOST:-}" ] || needed="$needed dockerd:docker.io"
  needed="$needed podman:podman dpkg-shlibdeps:dpkg-dev wg:wireguard-tools wireguard-go:wireguard-go"
  # Debian builds it for x86 alone, and Ubuntu not for every release.
  optional="linux.uml:user-mode-linux"
  [ "$(uname -m)" != x86_64 ] || optional="$optional qemu-system-x86_64:qemu-system-x86 busybox:busybox-static iw:iw hostapd:hostapd"
fi

if [ "${1:-lab}" = cluster ]; then
  . scripts/cluster/common.sh
  needed="$needed containerd:containerd runc:runc $CNI_PLUGINS/ptp:containernetworking-plugins catatonit:catatonit"
  needed="$needed openssl:openssl ps:procps babeld:babeld bird:bird2 vtysh:frr fakeroot:fakeroot socat:socat iperf:iperf"
  if [ ! -x "$KUBERNETES_PREFIX/bin/kubelet" ] && ! command -v micromamba >/dev/null; then
    echo "Kubernetes $KUBERNETES_RELEASE and etcd come from conda-forge: install micromamba" >&2
    exit 3
  fi
fi

missing_of() {
  for entry in "$@"; do
    command -v "${entry%%:*}" >/dev/null || echo "${entry#*:}"
  done | sort -u | xargs
}

install() {
  echo "Installing $*" >&2
  # Packages must not start their services: an engine or a daemon would change this machine's network.
  policy=/usr/sbin/policy-rc.d
  if [ ! -e "$policy" ]; then
    printf '#!/bin/sh\nexit 101\n' >"$policy"
    chmod +x "$policy"
    trap 'rm -f "$policy"' EXIT
  fi
  DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# shellcheck disable=SC2086
missing=$(missing_of $needed)
# shellcheck disable=SC2086
wanted=$(missing_of ${optional:-})
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
  [ -z "$missing$wanted" ] || apt-get update -qq
  # shellcheck disable=SC2086
  [ -z "$missing" ] || install $missing
  # shellcheck disable=SC2086
  [ -z "$wanted" ] || install $wanted || echo "Going on without $wanted" >&2
elif [ -n "$missing" ]; then
  echo "Some programs are missing. On Debian or Ubuntu, run: sudo apt-get install $missing" >&2
  exit 3
fi

# No package needs its install script: koffi and esbuild come prebuilt.
if [ ! -e node_modules/.package-lock.json ] || [ -n "$(find package-lock.json -newer node_modules/.package-lock.json)" ]; then
  npm ci --include=dev --ignore-scripts --no-audit --no-fund >&2
fi
node scripts/build.js
if [ "${1:-lab}" = test ] && command -v qemu-system-x86_64 >/dev/null && command -v apt-get >/dev/null; then
  sh scripts/debian-kernel.sh || echo "Going on without Debian's kernel" >&2
fi
# After npm, which empties node_modules.
if [ "${1:-lab}" = cluster ] && [ ! -x "$KUBERNETES_PREFIX/bin/kubelet" ]; then
  micromamba create --quiet --yes --prefix "$PWD/$KUBERNETES_PREFIX" --override-channels --channel conda-forge etcd \
    "kubernetes-server=$KUBERNETES_RELEASE" "kubernetes-node=$KUBERNETES_RELEASE" "kubernetes-client=$KUBERNETES_RELEASE" >&2
fi
# tap compiles its set of plug-ins into itself.
if { [ "${1:-lab}" = test ] || [ "${1:-lab}" = cluster ]; } && [ -z "$(find node_modules/.tap-built -newer .taprc 2>/dev/null)" ]; then
  npx tap build >/dev/null
  touch node_modules/.tap-built
fi
