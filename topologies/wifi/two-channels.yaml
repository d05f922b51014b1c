version: 1
description: >
  A rover leaves the reach of a fast 5 GHz channel, and goes on over a slow 2.4 GHz one that carries further.
families: [ipv4]
wifi: { standard: 802.11a }
channels:
  wlan1: { wifi: { standard: 802.11b, rate: 2Mbit }, nodes: [base, rover] }
nodes:
  base: { position: [0, 0] }
  rover: { position: [10, 0], waypoints: [{ at: 15s, to: [10, 0] }, { at: 20s, to: [75, 0] }] }
steps:
  - { expect: converged, within: 15s }
  - wait: 20s
  - { expect: converged, within: 60s }
  - { expect: { ping: [base, rover] }, within: 30s }
  - flow: { name: far, type: udp, from: base, to: rover, size: 1472, rate: 3Mbit, for: 3s }
  - expect: { flow: far, throughput: [1.4Mbit, 1.8Mbit] }
