version: 1
description: >
  A round costs a query from each of the five routers, and a reply from r, b and a, and the source's acknowledgement.
  Every link works both ways, so ASYM adds no message.
families: [ipv4]
defaults:
  # One round lasts the whole run, and a slow acknowledgement does not pass for a one-way link.
  config: { olsrv2: false, odmrp: { asym: true, refreshInterval: 10min, holdTime: 60s, ackTimeout: 5s, replyAttempts: 1 } }
links:
  - s -- a -- b -- r
  - a -- x
steps:
  - expect: { manetctl: { node: a, command: status, shows: &listening { interfaces: { running: true } } } }
  - expect: { manetctl: { node: b, command: status, shows: *listening } }
  - expect: { manetctl: { node: r, command: status, shows: *listening } }
  - expect: { manetctl: { node: x, command: status, shows: *listening } }
  - expect: { multicast: [s, 239.2.1.1], receivers: [r], transmissions: [3, 3] }
  - wait: 5s
  - expect: { manetctl: { node: s, command: status, shows: &both { counters: { odmrp.jq.sent: 1, odmrp.jr.sent: 1 } } } }
  - expect: { manetctl: { node: a, command: status, shows: *both } }
  - expect: { manetctl: { node: b, command: status, shows: *both } }
  - expect: { manetctl: { node: r, command: status, shows: *both, lacks: { counters: { odmrp.ld.sent: 1 } } } }
  - expect:
      manetctl: { node: x, command: status, shows: { counters: { odmrp.jq.sent: 1 } }, lacks: { counters: { odmrp.jr.sent: 1 } } }
