version: 1
description: >
  A manetd gateway comes back with no state file and no uplink. Its counters begin behind those that olsrd2 remembers, so
  olsrd2 ignores its first TCs. The default route must go all the same.
families: [ipv4]
defaults: { router: olsrd2 }
nodes:
  g: { router: manetd, networks: [0.0.0.0/0], start: manual }
links: [g -- a -- b]
steps:
  - state: { node: g, counters: { olsrv2.ipv4.ansn: 1000, olsrv2.ipv4.tc-sequence: 1000 } }
  - start: g
  - { expect: converged, within: 60s, for: 20s }
  - kill: g
  - state: { node: g, lost: true }
  - state: { node: g, counters: { olsrv2.ipv4.ansn: 20000, olsrv2.ipv4.tc-sequence: 20000 } }
  - { start: g, networks: [] }
  - { expect: converged, within: 45s, for: 5s }
