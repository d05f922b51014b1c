# All that manetlab needs of a cluster: kubectl apply -f docker/kubernetes/rbac.yaml
#
# Whoever may start a privileged pod is root on the machines that it can land on. Bind this Role with that in mind.
apiVersion: v1
kind: Namespace
metadata:
  name: manetlab
  labels:
    # An agent makes network namespaces and devices. Runs in the simulator need no privilege.
    pod-security.kubernetes.io/enforce: privileged
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: manetlab
  namespace: manetlab
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: manetlab
  namespace: manetlab
rules:
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, delete]
  # Events tell why a pod was refused or cannot be placed.
  - apiGroups: [""]
    resources: [pods, events]
    verbs: [list]
  # A WebSocket opens with GET. From Kubernetes 1.35 on, it needs "create" as well.
  - apiGroups: [""]
    resources: [pods/exec]
    verbs: [get, create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: manetlab
  namespace: manetlab
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: manetlab
subjects:
  - kind: ServiceAccount
    name: manetlab
    namespace: manetlab
