version: 1
description: >
  c does not hear r, so r replies three times and then looks for a loop. Three Loop Markings, from r, b and a, make
  forwarders of a and c but not of b. Each round marks the loop anew, so delivery outlasts the forwarders' timeout.
families: [ipv4]
defaults:
  # One round lasts until the restart.
  config: { olsrv2: false, odmrp: { asym: true, refreshInterval: 10min, holdTime: 60s, loopTimeout: 60s } }
nodes:
  # Only r may take silence for a one-way link.
  a: &patient { config: { odmrp: { ackTimeout: 60s } } }
  c: *patient
links:
  - s -- a
  - a -> c -> r -> b -> a
steps:
  - expect: { manetctl: { node: a, command: status, shows: &listening { interfaces: { running: true } } } }
  - expect: { manetctl: { node: b, command: status, shows: *listening } }
  - expect: { manetctl: { node: c, command: status, shows: *listening } }
  - expect: { manetctl: { node: r, command: status, shows: *listening } }
  - expect: { multicast: [s, 239.2.1.1], receivers: [r], transmitters: [s, a, c] }
  - expect:
      manetctl: { node: r, command: status, shows: { counters: { odmrp.jr.sent: 3, odmrp.ld.sent: 1, odmrp.lm.sent: 1 } } }
  - expect: { manetctl: { node: b, command: status, shows: &marked { counters: { odmrp.lm.sent: 1 } } } }
  - expect: { manetctl: { node: a, command: status, shows: *marked } }

  - restart: [s, a, b, c, r]
    config:
      odmrp: { refreshInterval: 500ms, forwardingTimeout: 1s, ackTimeout: 50ms, loopTimeout: 300ms, blacklistTimeout: 1s }
  - flow: { name: lasting, type: udp, from: s, to: 239.2.1.2, receivers: [r] }
  - expect: { manetctl: { node: c, command: forwarding-groups, shows: { group: 239.2.1.2, forwarding: true } } }
  - wait: 3s
  - expect: { multicast: [s, 239.2.1.2], receivers: [r], transmitters: [s, a, c] }
