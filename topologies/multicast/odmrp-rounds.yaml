version: 1
description: >
  One source sends to two groups with different receivers while its sequence number wraps, and both are delivered.
  Once it has stopped, so do its queries, and the mesh is silent.
families: [ipv4]
defaults:
  # One round lasts the whole run, so its numbers are known. No packet leaves s before a reply has come.
  # With no second round to repair it, a slow acknowledgement must not pass for a one-way link.
  config: { olsrv2: false, odmrp: { groups: [239.2.0.0/16], refreshInterval: 10min, holdTime: 60s, ackTimeout: 5s } }
nodes:
  s: { start: manual }
links:
  - s -- a -- r
  - a -- x
steps:
  - expect: { manetctl: { node: a, command: status, shows: &listening { interfaces: { running: true } } } }
  - expect: { manetctl: { node: r, command: status, shows: *listening } }
  - expect: { manetctl: { node: x, command: status, shows: *listening } }
  - state: { node: s, counters: { odmrp.ipv4.query: 65535 } }
  - start: s
  - expect: { multicast: [s, 239.2.1.1], receivers: [r], transmitters: [s, a] }
  - expect: { multicast: [s, 239.2.2.2], receivers: [x], transmitters: [s, a] }
  - expect: { manetctl: { node: r, command: forwarding-groups, shows: { group: 239.2.1.1, sequence: 65535 } } }
  - expect: { manetctl: { node: x, command: forwarding-groups, shows: { group: 239.2.2.2, sequence: 0 } } }

  # The next rounds have small numbers, which must count as newer than 65535.
  - { restart: s, config: { odmrp: { refreshInterval: 1s, ackTimeout: 250ms, forwardingTimeout: 10min } } }
  - expect: { multicast: [s, 239.2.1.1], receivers: [r], transmitters: [s, a] }
  - expect: { multicast: [s, 239.2.2.2], receivers: [x], transmitters: [s, a] }
  - expect: { manetctl: { node: r, command: forwarding-groups, shows: { group: 239.2.1.1 }, lacks: { sequence: 65535 } } }
  # Only a reply that a has passed on since the restart makes this so.
  - expect: { manetctl: { node: s, command: forwarding-groups, shows: { group: 239.2.1.1, forwarding: true } } }

  - expect: { manetctl: { node: s, command: forwarding-groups, lacks: { origin: true } } }
  # Less than one octet, in the time of two rounds.
  - { expect: { overhead: 1bit, of: busiest }, for: 2s }
