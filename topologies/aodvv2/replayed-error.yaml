version: 1
description: The link delivers every frame twice. b signs one RERR as it stops, and a refuses the copy as a replay.
families: [ipv4]
defaults:
  config:
    aodvv2: { prefixes: [10.0.0.0/16], firstBoot: true }
    security: { keys: [{ id: k1, file: ../security/keys/old.key }] }
  link: { duplicate: 100% }
links:
  - a -- b
steps:
  - { expect: { path: [a, b] }, within: 60s }
  - stop: b
  - expect:
      manetctl: { node: a, command: status, shows: { counters: { aodvv2.routes.broken: 1, aodvv2.rerr.replayed: 1 } } }
