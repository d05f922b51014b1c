name: hub
description: Two villages join a town's mesh through a VPN hub, whose links carry no multicast.
nodes:
  server: { networks: [0.0.0.0/0] }
links:
  - { hub: server:wg0, peers: [east:wg0, west:wg0], delay: 15ms }
  - { pointToPoint: [server:wg1, town:wg0], delay: 5ms }
  - east -- farm
  - town -- tower -- school
steps:
  - { expect: converged, within: 60s }
  - { expect: { ping: [farm, west] }, within: 10s }
  - { down: east:wg0 }
  - { expect: converged, within: 60s }
  - { up: east:wg0 }
  - { expect: converged, within: 60s }
  - { expect: { ping: [farm, school] }, within: 10s }
