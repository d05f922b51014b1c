version: 1
description: >
  c hears a and b hears d, but neither is heard in return. From the first HELLO on, no route may take either shortcut
  even for a moment.
links:
  - a -- b -- c -- d
  - a -> c
  - d -> b
invariants:
  - never: one-way-link
steps:
  - { expect: { path: [a, b, c, d] }, within: 60s }
  - { expect: { path: [d, c, b, a] }, within: 60s }
  - { expect: converged, within: 60s, for: 3s }
