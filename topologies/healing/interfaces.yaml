version: 1
description: >
  A relay's interface is missing when its daemon starts, goes down, is made anew and is renumbered. Each time the
  network converges again, which also means that no route to an old address is left.
defaults:
  config:
    metric: hop-count
    nhdp: { helloInterval: 500ms, helloHoldTime: 5s }
    olsrv2: { tcInterval: 1s, tcHoldTime: 6s }
nodes: { b: { start: manual } }
links: [a -- b -- c]
steps:
  - remove: b:eth0
  - start: b
  - wait: 2s
  - create: b:eth0
  - { expect: converged, within: 60s }
  - down: b:eth0
  - { expect: { unreachable: [a, c] }, within: 30s }
  - up: b:eth0
  - { expect: converged, within: 30s }
  # Behind the daemon's back, so that only the new index tells.
  - freeze: b
  - remove: b:eth0
  - create: b:eth0
  - thaw: b
  - { expect: converged, within: 30s }
  - address: { node: b, add: [10.9.0.1, "fd09::1"], remove: [10.0.0.1, "fd00::1"] }
  - { expect: converged, within: 30s }
