version: 1
description: >
  With no duplicate, nothing renumbers in twenty intervals, or after a restart. A router that did would leave the /29.
families: [ipv4]
defaults:
  config:
    autoconf: { method: mad, prefix: 10.7.0.0/16, interval: 200ms }
    nhdp: { helloInterval: 700ms }
    olsrv2: { tcInterval: 1500ms }
nodes:
  a: { config: { autoconf: { request: 10.7.0.1 } } }
  b: { config: { autoconf: { request: 10.7.0.2 } } }
  c: { config: { autoconf: { request: 10.7.0.3 } } }
links:
  - a -- b -- c
steps:
  - { expect: unique, within: 60s }
  - { expect: { addressed: 10.7.0.0/29 }, for: 4s }
  - restart: b
  - { expect: { addressed: 10.7.0.0/29 }, within: 60s, for: 1s }
  - { expect: { ping: [a, c], in: 10.7.0.0/29 }, within: 60s }
