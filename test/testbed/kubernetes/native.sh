#!/bin/bash
# native.sh STATE_FOLDER: a one-node cluster with real pods. native.ts runs this as the first process of new network,
# mount and process namespaces, so nothing in it has a route out, and all of it ends when this does.
set -euo pipefail
state=$1 node_ip=10.88.0.1 api_ip=10.96.0.1
cd "$state"
start() { "${@:2}" >>"$1.log" 2>&1 & }
await() { until "$@" >/dev/null 2>&1; do sleep 0.5; done; }

# The API server owns its Service address, so pods reach it without kube-proxy.
ip link set lo up
ip addr add $api_ip/32 dev lo
ip link add cni0 address 02:00:00:00:00:01 type bridge
ip addr add $node_ip/16 dev cni0
ip link set cni0 up
# The kubelet and the network plugins use these whatever their settings, and two clusters must not share them.
for dir in /run /var/log/pods /var/log/containers /var/lib/kubelet /var/lib/cni; do
  mkdir -p $dir
  mount -t tmpfs none $dir
done
# containerd waits for the disk several times for each container, so its files are kept in memory where 8 GiB are free.
if (($(awk '/^MemAvailable/ {print $2}' /proc/meminfo) > 8 * 1024 * 1024)); then
  mkdir containerd
  mount -t tmpfs none containerd
fi
mount --make-rshared /
mkdir cni
cat >cni/10-bridge.conflist <<JSON
{"cniVersion": "1.0.0", "name": "testbed", "plugins": [{"type": "bridge", "bridge": "cni0", "isGateway": true,
  "ipam": {"type": "host-local", "subnet": "10.88.0.0/16", "dataDir": "$state/ipam", "routes": [{"dst": "$api_ip/32"}]}}]}
JSON

openssl genrsa -out sa.key 2048 2>/dev/null
openssl req -x509 -newkey rsa:2048 -nodes -keyout api.key -out api.crt -days 30 -subj /CN=testbed \
  -addext "subjectAltName=IP:127.0.0.1,IP:$node_ip,IP:$api_ip" 2>/dev/null
token=$(openssl rand -hex 16)
echo "$token,admin,admin,system:masters" >tokens.csv
export KUBECONFIG=$state/kubeconfig
cat >kubeconfig <<YAML
apiVersion: v1
kind: Config
clusters: [{name: testbed, cluster: {server: "https://$api_ip", certificate-authority: $state/api.crt}}]
users: [{name: admin, user: {token: "$token"}}]
contexts: [{name: testbed, context: {cluster: testbed, user: admin}}]
current-context: testbed
YAML
chmod 600 kubeconfig

cat >containerd.toml <<TOML
version = 2
root = "$state/containerd"
state = "/run/containerd"
[grpc]
address = "$state/containerd.sock"
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "testbed/pause:1"
restrict_oom_score_adj = true
cni = { bin_dir = "/usr/lib/cni", conf_dir = "$state/cni" }
TOML
cat >kubelet.yaml <<YAML
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
containerRuntimeEndpoint: unix://$state/containerd.sock
authentication: {anonymous: {enabled: true}, webhook: {enabled: false}}
authorization: {mode: AlwaysAllow}
cgroupsPerQOS: false
enforceNodeAllocatable: []
failCgroupV1: false
failSwapOn: false
makeIPTablesUtilChains: false
resolvConf: ""
evictionHard: {nodefs.available: 100Mi, imagefs.available: 100Mi}
imageGCHighThresholdPercent: 100
# A changed Secret reaches its pods within seconds, where the default takes a minute.
syncFrequency: 5s
YAML

start_api_server() {
  start apiserver kube-apiserver --etcd-servers=http://127.0.0.1:2379 --secure-port=443 --advertise-address=$node_ip \
    --service-cluster-ip-range=10.96.0.0/16 --tls-cert-file=api.crt --tls-private-key-file=api.key \
    --token-auth-file=tokens.csv --authorization-mode=RBAC --service-account-issuer=https://kubernetes.default.svc \
    --service-account-key-file=sa.key --service-account-signing-key-file=sa.key \
    --enable-admission-plugins=OwnerReferencesPermissionEnforcement --kubelet-preferred-address-types=InternalIP
  api_server=$!
  await kubectl get --raw /readyz
}

start etcd etcd --data-dir etcd --unsafe-no-fsync
start containerd containerd --config containerd.toml
start_api_server
start controller-manager kube-controller-manager --kubeconfig=kubeconfig --leader-elect=false --root-ca-file=api.crt \
  --service-account-private-key-file=sa.key --use-service-account-credentials --secure-port=0
start scheduler kube-scheduler --kubeconfig=kubeconfig --leader-elect=false --secure-port=0
# The kubelet sets these machine-wide kernel values unless it reads them already. Private files keep the machine's as they are.
for pair in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
  kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
  file=$(mktemp -p /run)
  echo "${pair#*=}" >"$file"
  mount --bind "$file" "/proc/sys/${pair%=*}"
done
start kubelet kubelet --config=kubelet.yaml --kubeconfig=kubeconfig --root-dir="$state/kubelet" \
  --cert-dir="$state/kubelet/pki" --hostname-override=testbed --node-ip=$node_ip
await kubectl wait node/testbed --for=condition=Ready --timeout=1s
await kubectl get serviceaccount default

# Removing the file `ready` kills the API server. The file is written again once it has restarted.
while true; do
  touch ready
  while [ -e ready ]; do sleep 1; done
  kill -KILL $api_server
  wait $api_server || true
  start_api_server
done
