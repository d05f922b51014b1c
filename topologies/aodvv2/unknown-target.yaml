version: 1
description: >
  Nobody has the address. After RREQs at 0, 2 and 6 s the application gets an ICMP error at 14 s, and for the next 10 s
  it gets one at once, with no RREQ.
families: [ipv4]
defaults:
  config: { aodvv2: { prefixes: [10.0.0.0/16], firstBoot: true } }
links:
  - a -- b
steps:
  - expect: { manetctl: { node: a, command: aodvv2, shows: { interfaces: eth0 } } }
  - expect: { manetctl: { node: b, command: aodvv2, shows: { interfaces: eth0 } } }
  - run: { node: a, command: [ping, -c1, -W30, 10.0.0.99], exit: 1, output: Destination Host Unreachable }
  - run: { node: a, command: [ping, -c1, -W5, 10.0.0.99], exit: 1, output: Destination Host Unreachable }
  - { expect: { overhead: 1bit, of: busiest }, for: 2s }
  - expect: { manetctl: { node: b, command: status, shows: { counters: { aodvv2.rreq.received: 3 } } } }
