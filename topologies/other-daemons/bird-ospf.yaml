version: 1
description: >
  BIRD 2 (Debian's bird2) speaks OSPFv3 on a ring of cables, and goes round a cut and a router that is killed.
families: [ipv6]
routers:
  bird:
    command: [bird, -f, -c, /etc/bird.conf, -s, /run/bird.ctl]
    files: { /etc/bird.conf: bird-ospf.conf }
    onFailure: [birdc -s /run/bird.ctl show route, birdc -s /run/bird.ctl show ospf neighbors]
defaults: { router: bird }
nodes:
  c: { networks: ["2001:db8:1::/48"] }
links:
  - a:east -- b:west
  - b:east -- c:west
  - c:east -- d:west
  - d:east -- a:west
steps:
  - { expect: converged, within: 90s }
  - cut: a -- b
  - { expect: { path: [a, d, c, b] }, within: 60s }
  - restore: a -- b
  - kill: d
  - { expect: converged, within: 90s }
