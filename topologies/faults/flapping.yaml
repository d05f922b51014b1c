version: 1
description: One link of a ring comes and goes. No loop lasts, and when the link settles so do the routes.
defaults:
  config:
    metric: hop-count
    nhdp: { helloInterval: 500ms, helloHoldTime: 4500ms }
    olsrv2: { tcInterval: 2s }
generate: { ring: 6 }
invariants:
  # These loops last well under a second, but a busy machine may hold up for 3 s the router that would end one.
  - { never: loop, longerThan: 4s }
steps:
  - { expect: converged, within: 60s }
  - flap: { link: n1 -- n2, down: 6s, up: 2s, times: 3 }
  - { expect: optimal, within: 30s, for: 4s }
  - { expect: { routeChanges: 0 }, for: 4s }
