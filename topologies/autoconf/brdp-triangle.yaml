version: 1
description: >
  The border router of a triangle dies. Nothing counts to infinity: the global addresses go, and the local ones still
  work.
families: [ipv6]
defaults:
  config:
    autoconf: { method: brdp, minInterval: 500ms, maxInterval: 1s, lingerTime: 2s }
    nhdp: { helloInterval: 700ms }
    olsrv2: { tcInterval: 1500ms }
nodes:
  border: { config: { autoconf: { prefix: "2001:db8:1::/64" } } }
links:
  - border -- a -- b -- c -- a
  - border -- b
steps:
  - { expect: { addressed: "2001:db8:1::/64" }, within: 60s }
  - { expect: converged, within: 60s }
  - kill: border
  - { expect: { addressed: "2001:db8:1::/64", count: 0 }, within: 30s, for: 2s }
  - { expect: converged, within: 30s }
  - { expect: { ping: [a, c], in: "fd00::/8" }, within: 30s }
