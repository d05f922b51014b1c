version: 1
description: >
  A manetd gateway comes back with no state file and no uplink. Its new ANSN may be older than the one that olsrd2
  remembers, which olsrd2 would ignore for good. The default route must go all the same.
defaults: { router: olsrd2 }
nodes:
  g: { router: manetd, networks: [0.0.0.0/0, "::/0"] }
links: [g -- a -- b]
steps:
  - { expect: converged, within: 60s, for: 10s }
  - kill: g
  - state: { node: g, lost: true }
  - { start: g, networks: [] }
  - { expect: converged, within: 30s, for: 5s }
