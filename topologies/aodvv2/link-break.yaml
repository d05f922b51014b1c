version: 1
description: >
  A link breaks under traffic. The kernel of b gives up on its neighbour, b sends an RERR, and a finds the longer path.
defaults:
  config: { aodvv2: { prefixes: [10.0.0.0/16, "fd00::/64"], firstBoot: true } }
nodes:
  a: {}
  b: {}
  c: {}
  d: {}
  # Late, so that the first route is the short one however the routers' starts fall out.
  e: { start: manual }
links:
  - a -- b -- d
  - a -- c -- e -- d
steps:
  - { expect: { path: [a, b, d] }, within: 60s }
  - start: e
  - cut: b -- d
  - { expect: { path: [a, c, e, d] }, within: 60s }
  - expect: { manetctl: { node: b, command: history, shows: { kind: neighbor.lost, address: 10.0.0.4 } } }
  - { run: { node: a, command: [ping, -c1, -W5, 10.0.0.4] }, within: 30s }
