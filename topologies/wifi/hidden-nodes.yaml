version: 1
description: >
  a and c cannot hear each other, and both flood b. Their frames collide at b, so together they carry much less than one
  of them does alone. Routing goes on working beside the load.
families: [ipv4]
wifi: { standard: 802.11a, rate: 6Mbit }
links: [a -- b -- c]
steps:
  - { expect: converged, within: 60s }
  - flow: { name: alone, type: udp, from: a, to: b, size: 1472, rate: 6Mbit, for: 3s }
  - expect: { flow: alone, throughput: [4.8Mbit, 5.4Mbit] }
  - flow: { name: left, type: udp, from: a, to: b, size: 1472, rate: 6Mbit, for: 3s }
  - flow: { name: right, type: udp, from: c, to: b, size: 1472, rate: 6Mbit, for: 3s }
  - expect: { flow: left, throughput: [0.1Mbit, 2Mbit] }
  - expect: { flow: right, throughput: [0.1Mbit, 2Mbit] }
  - { expect: converged, within: 60s }
