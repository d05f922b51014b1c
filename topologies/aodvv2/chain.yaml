version: 1
description: An idle network is silent. One ping finds a route each way, and is itself answered.
defaults:
  config: { aodvv2: { prefixes: [10.0.0.0/16, "fd00::/64"], firstBoot: true } }
links:
  - a -- b -- c -- d
steps:
  - expect: { manetctl: { node: a, command: aodvv2, shows: { family: ipv6, interfaces: eth0 } } }
  - expect: { manetctl: { node: b, command: aodvv2, shows: { family: ipv6, interfaces: eth0 } } }
  - expect: { manetctl: { node: c, command: aodvv2, shows: { family: ipv6, interfaces: eth0 } } }
  - expect: { manetctl: { node: d, command: aodvv2, shows: { family: ipv6, interfaces: eth0 } } }
  - { expect: { overhead: 1bit, of: busiest }, for: 2s }
  - run: { node: a, command: [ping, -c1, -W20, 10.0.0.4] }
  - run: { node: a, command: [ping, -c1, -W20, "fd00::4"] }
  - { expect: { path: [a, b, c, d] }, within: 0s }
  - { expect: { path: [d, c, b, a] }, within: 0s }
  - { expect: converged, within: 60s }
