version: 1
description: >
  r hears a, but a does not hear r. Plain ODMRP blacklists a, though it is a member too, and r joins by the longer
  way. With that cut too, plain ODMRP cannot reach r. ASYM can, by a loop back through c; also where the loop has a
  forwarder on it, and where the source itself is its summit. With no loop in reach, it too blacklists a.
families: [ipv4]
defaults:
  config: { olsrv2: false, odmrp: { groups: [239.2.0.0/16], jitter: 0s } }
links:
  - s -- a
  - a -> r
  - s -- b -- c -- r
steps:
  - expect: { multicast: [s, 239.2.1.1], receivers: [r, a], transmitters: [s, b, c] }

  # s -- a -> r -> c -> a
  - cut: [s -- b, b -- c, c -> r]
  - connect: c -> a
  - flow: { name: plain, type: udp, from: s, to: 239.2.1.2, receivers: [r], for: 4s }
  - expect: { flow: plain, delivery: [0, 0], transmitters: [s] }

  # ASYM finds no loop where there is none, nor one that is longer than its limit.
  - cut: c -> a
  - { restart: [s, a, b, c, r], config: { odmrp: { asym: true } } }
  - flow: { name: open, type: udp, from: s, to: 239.2.1.5, receivers: [r] }
  - expect: { manetctl: { node: r, command: history, shows: { kind: loop.failed, group: 239.2.1.5 } } }
  - expect: { manetctl: { node: r, command: blacklist, shows: { address: 10.0.0.2 } } }
  - expect: { flow: open, delivery: [0, 0] }
  - { restart: r, config: { odmrp: { asym: true, loopHopLimit: 1 } } }
  - restore: c -> a
  - flow: { name: far, type: udp, from: s, to: 239.2.1.6, receivers: [r] }
  - expect: { manetctl: { node: r, command: history, shows: { kind: loop.failed, group: 239.2.1.6 } } }
  - expect: { manetctl: { node: r, command: blacklist, shows: { address: 10.0.0.2 } } }
  - expect: { flow: far, delivery: [0, 0] }

  # A router on the loop that is stalled makes it fail, so r must soon try again.
  - { restart: r, config: { odmrp: { asym: true, blacklistTimeout: 5s } } }
  - expect: { multicast: [s, 239.2.1.2], receivers: [r], transmissions: [2, 2], transmitters: [s, a] }

  # s -- a -> b -> r -> c -> a
  - cut: a -> r
  - connect: a -> b -> r
  - expect: { multicast: [s, 239.2.1.3], receivers: [r], transmitters: [s, a, b] }

  # s -> r -> c -> s
  - cut: [s -- a, c -> a]
  - connect: c -> s -> r
  - expect: { multicast: [s, 239.2.1.4], receivers: [r], transmitters: [s] }
