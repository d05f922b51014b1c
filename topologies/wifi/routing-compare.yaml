version: 1
description: >
  The set-up of ns-3's manet-routing-compare: 50 nodes at up to 20 m/s in 300 by 1500 m, on 802.11b, and ten flows for the
  last 100 of 200 s. The network is in pieces for much of the time. For AODVv2, add
  "defaults: { config: { aodvv2: { prefixes: [10.0.0.0/16], firstBoot: true } } }".
families: [ipv4]
generate: { nodes: 50 }
# ns-3's Friis model is for 5.15 GHz, whatever the standard.
wifi: { standard: 802.11b, rate: 11Mbit, baseRate: 11Mbit, power: 7.5dBm, pathLoss: friis, frequency: 5.15GHz }
mobility:
  area: [300, 1500]
  randomWaypoint: { speed: [0.001, 20], steady: false }
timeline:
  - { at: 100.0s, flow: { name: f1, type: udp, from: n11, to: n1, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.1s, flow: { name: f2, type: udp, from: n12, to: n2, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.2s, flow: { name: f3, type: udp, from: n13, to: n3, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.3s, flow: { name: f4, type: udp, from: n14, to: n4, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.4s, flow: { name: f5, type: udp, from: n15, to: n5, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.5s, flow: { name: f6, type: udp, from: n16, to: n6, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.6s, flow: { name: f7, type: udp, from: n17, to: n7, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.7s, flow: { name: f8, type: udp, from: n18, to: n8, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.8s, flow: { name: f9, type: udp, from: n19, to: n9, size: 64, interval: 250ms, for: 100s } }
  - { at: 100.9s, flow: { name: f10, type: udp, from: n20, to: n10, size: 64, interval: 250ms, for: 100s } }
steps:
  - wait: 200s
