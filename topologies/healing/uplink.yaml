version: 1
description: >
  A gateway announces its kernel's default route for as long as it has one. When its uplink goes down or loses its
  carrier, or the route is deleted, traffic leaves by the other gateway. The provider is no part of the MANET.
families: [ipv4]
defaults:
  config:
    metric: hop-count
    nhdp: { helloInterval: 500ms, helloHoldTime: 5s }
    olsrv2: { tcInterval: 1s, tcHoldTime: 6s }
nodes:
  near:
    config: { redistribute: [{ prefix: 0.0.0.0/0, interface: wan }] }
    interfaces: { eth0: {}, wan: { manet: false } }
    routes: [{ to: 0.0.0.0/0, via: provider }]
  far: { networks: [{ prefix: 0.0.0.0/0, metric: 10 }] }
  provider: { start: manual }
links:
  - near -- client -- far
  - near:wan -- provider
steps:
  - { expect: { path: [client, near], to: 0.0.0.0/0 }, within: 60s }
  - down: near:wan
  - { expect: { path: [near, client, far], to: 0.0.0.0/0 }, within: 30s }
  - up: near:wan
  - { expect: { path: [client, near], to: 0.0.0.0/0 }, within: 30s }
  - unplug: near:wan
  - { expect: { path: [client, far], to: 0.0.0.0/0 }, within: 30s }
  - plug: near:wan
  - { expect: { path: [client, near], to: 0.0.0.0/0 }, within: 30s }
  - stop: far
  - route: { node: near, to: 0.0.0.0/0, remove: true }
  # With no gateway left, a default route anywhere is stale.
  - { expect: converged, within: 30s }
