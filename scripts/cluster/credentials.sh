# One key and its certificate serve every part, and one token, since nothing outside can reach the cluster.
KEY="$MANETLAB_RIG/key.pem"
CERTIFICATE="$MANETLAB_RIG/certificate.pem"
ADMIN="$MANETLAB_RIG/admin.conf"

# Arguments: a token and a namespace.
kubeconfig() {
  cat <<END
apiVersion: v1
kind: Config
clusters: [{ name: rig, cluster: { server: "https://$SWITCH:6443", certificate-authority: "$CERTIFICATE" } }]
users: [{ name: rig, user: { token: "$1" } }]
contexts: [{ name: rig, context: { cluster: rig, user: rig, namespace: $2 } }]
current-context: rig
END
}

make_credentials() {
  openssl ecparam -name prime256v1 -genkey -noout -out "$KEY"
  openssl req -x509 -key "$KEY" -subj /CN=rig -days 30 -addext "subjectAltName=IP:$SWITCH" -out "$CERTIFICATE"
  token=$(openssl rand -hex 16)
  echo "$token,admin,admin,system:masters" >"$MANETLAB_RIG/tokens.csv"
  kubeconfig "$token" manetlab >"$ADMIN"
}
