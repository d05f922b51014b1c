version: 1
description: >
  Once nothing has changed for long, manetd's TCs come a minute apart. olsrd2 keeps its routes between them, and one that
  restarts at either end need not wait for the next.
generate: { chain: 5 }
nodes:
  n1: { router: olsrd2 }
  n5: { router: olsrd2 }
steps:
  # olsrd2's metrics take a minute to settle, and each change of theirs is a topology change.
  - { expect: converged, within: 90s, for: 4min }
  - kill: n1
  - start: n1
  - { expect: { reachable: [n1, n5] }, within: 35s }
  - { expect: converged, within: 60s }
