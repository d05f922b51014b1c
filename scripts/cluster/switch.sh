# The private cluster's switch and control plane. It starts the machines, and says when pods can run on them.
set -eu
parts=$(dirname "$0")
. "$parts/common.sh"
. "$parts/cgroups.sh"
. "$parts/credentials.sh"
cd "$MANETLAB_RIG"

# catatonit reaps orphans, as the usual pause program does.
make_pause_image() {
  mkdir pause
  tar -C "$(dirname "$(command -v catatonit)")" --dereference -cf pause/layer.tar catatonit
  cat >pause/config.json <<END
{ "os": "linux", "architecture": "$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/')",
  "config": { "Entrypoint": ["/catatonit", "-P"] },
  "rootfs": { "type": "layers", "diff_ids": ["sha256:$(sha256sum <pause/layer.tar | cut -d' ' -f1)"] } }
END
  echo "[{ \"Config\": \"config.json\", \"RepoTags\": [\"$PAUSE_IMAGE\"], \"Layers\": [\"layer.tar\"] }]" >pause/manifest.json
  tar -C pause -cf pause.tar manifest.json config.json layer.tar
}

admin() {
  kubectl --kubeconfig "$ADMIN" "$@"
}

machines_take_pods() {
  [ "$(admin get nodes -o 'jsonpath={range .items[*]}{.metadata.name}{.spec.taints}{end}')" = "$(printf 'm%s' $MACHINES)" ]
}

record_pid switch
ip link set lo up
ip link add switch up type bridge
ip address add "$SWITCH/24" dev switch
make_credentials
make_cgroups
make_pause_image

mkdir etcd
mount -t tmpfs -o mode=700 none etcd
start etcd etcd --data-dir etcd --listen-client-urls http://127.0.0.1:2379 --advertise-client-urls http://127.0.0.1:2379
start apiserver kube-apiserver --etcd-servers http://127.0.0.1:2379 --bind-address "$SWITCH" --advertise-address "$SWITCH" \
  --tls-cert-file "$CERTIFICATE" --tls-private-key-file "$KEY" --token-auth-file tokens.csv --authorization-mode RBAC \
  --kubelet-client-certificate "$CERTIFICATE" --kubelet-client-key "$KEY" --kubelet-preferred-address-types InternalIP \
  --service-account-issuer rig --service-account-key-file "$KEY" --service-account-signing-key-file "$KEY" \
  --service-cluster-ip-range 172.29.0.0/24 --allow-privileged --enable-priority-and-fairness=false --profiling=false

for number in $MACHINES; do
  # Clocks that are hours apart show up whatever compares one machine's with another's.
  offset=$((number * 5 * 3600))
  # shellcheck disable=SC2016
  start "m$number" sh -ec '. "$1/cgroups.sh"; join_cgroups "$2"; shift 2; exec "$@"' sh "$parts" "m$number" \
    unshare --net --mount --uts --ipc --cgroup --pid --time --monotonic "$offset" --boottime "$offset" --fork \
    catatonit -- sh "$parts/machine.sh" "$number"
done

retry admin get --raw /readyz
# The kubelets wait for this, since they are slow to try again.
: >serving
controllers=job,ttl-after-finished,garbagecollector,podgc,resourcequota,namespace,serviceaccount,root-ca-cert-publisher
start controllers kube-controller-manager --kubeconfig "$ADMIN" --leader-elect=false --secure-port 0 \
  --root-ca-file "$CERTIFICATE" --controllers "$controllers,nodelifecycle,taint-eviction-controller" \
  --kube-api-qps 200 --kube-api-burst 400
start scheduler kube-scheduler --kubeconfig "$ADMIN" --leader-elect=false --secure-port 0

admin create --validate=false -f "$parts/../../docker/kubernetes/rbac.yaml"
token=$(admin create token manetlab --duration 720h)
kubeconfig "$token" manetlab >user.conf
retry admin get serviceaccount default
retry machines_take_pods
: >ready
wait
