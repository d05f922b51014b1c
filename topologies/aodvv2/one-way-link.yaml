version: 1
description: d hears a, but cannot answer. It blacklists a, and the next RREQ finds the way through c.
defaults:
  config: { aodvv2: { prefixes: [10.0.0.0/16, "fd00::/64"], firstBoot: true } }
links:
  - a -- b -- c -- d
  - a -> d
invariants:
  - never: [loop, one-way-link]
steps:
  - expect: { manetctl: { node: d, command: aodvv2, shows: { interfaces: eth0 } } }
  - { expect: { path: [a, b, c, d] }, within: 60s }
  - { expect: { path: [d, c, b, a] }, within: 60s }
  - expect: { manetctl: { node: d, command: neighbors, shows: { address: 10.0.0.1, state: blacklisted } } }
