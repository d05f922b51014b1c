version: 1
description: >
  d is the gateway, and answers for every address outside the MANET. c has a client network, which one route serves.
families: [ipv4]
defaults:
  config: { aodvv2: { prefixes: [10.0.0.0/16, 0.0.0.0/0], firstBoot: true } }
nodes:
  a: {}
  b: {}
  c:
    networks: [10.0.7.0/24]
    interfaces:
      lan: { manet: false, addresses: [10.0.7.1/24] }
  d:
    networks: [0.0.0.0/0]
    interfaces:
      wan: { manet: false, addresses: [203.0.113.1/24] }
  laptop: { gateway: c, addresses: [10.0.7.10/24] }
  server: { gateway: d, addresses: [203.0.113.10/24] }
links:
  - a -- b -- c -- d
  - laptop -- c:lan
  - server -- d:wan
steps:
  - { expect: { path: [a, b, c, d, server] }, within: 60s }
  - { run: { node: a, command: [ping, -c1, -W10, 203.0.113.10] }, within: 30s }
  - { run: { node: a, command: [ping, -c1, -W10, 10.0.7.10] }, within: 30s }
  - { expect: { path: [a, b, c], to: 10.0.7.0/24 }, within: 0s }
  - expect:
      manetctl: { node: a, command: routes, shows: { destination: 10.0.7.0/24 }, lacks: { destination: 10.0.7.10/32 } }
  - { run: { node: server, command: [ping, -c1, -W10, 10.0.7.10] }, within: 30s }
