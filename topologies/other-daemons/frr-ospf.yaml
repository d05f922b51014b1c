version: 1
description: >
  FRR (Debian's frr and libfakeroot) speaks point-to-multipoint OSPFv2 on a grid of radios, and heals after a router is
  killed and started again. Each router is a script and three daemons.
families: [ipv4]
routers:
  frr:
    command: [/run/lab/start]
    files:
      /run/lab/start: frr-start.sh
      /run/lab/ospfd.conf: frr-ospfd.conf
      /run/lab/staticd.conf: { text: "{% for prefix in networks %}ip route {{ prefix }} blackhole\n{% endfor %}" }
      /run/lab/vtysh.conf: { text: "" }
      # FRR keeps crash logs here, and this makes the directory the node's own.
      /var/tmp/frr/own: { text: "" }
    onFailure:
      - [vtysh, --vty_socket, /run/lab, --config_dir, /run/lab, -c, show ip ospf neighbor, -c, show ip route]
defaults: { router: frr }
generate: { grid: 3x2 }
nodes:
  n1: { networks: [192.0.2.0/24] }
  n3: { networks: [0.0.0.0/0] }
steps:
  - { expect: converged, within: 90s }
  - kill: n2
  - { expect: converged, within: 90s }
  - start: n2
  - { expect: converged, within: 90s }
