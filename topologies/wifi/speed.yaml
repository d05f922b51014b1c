version: 1
description: >
  25 nodes roam on 802.11b, and five flows cross them for the last 60 of 90 s. "manetlab compare" runs it with OLSRv2 and
  with AODVv2; add --vary mobility.randomWaypoint.speed=1,5,10,15,20 for the classic figure.
families: [ipv4]
generate: { nodes: 25 }
wifi: { standard: 802.11b, rate: 2Mbit, baseRate: 2Mbit, power: 26dBm }
mobility:
  area: [700, 300]
  randomWaypoint: { speed: 5 }
timeline:
  - { at: 30.00s, flow: { name: f1, type: udp, from: n1, to: n6, size: 512, interval: 250ms, for: 60s } }
  - { at: 30.05s, flow: { name: f2, type: udp, from: n2, to: n7, size: 512, interval: 250ms, for: 60s } }
  - { at: 30.10s, flow: { name: f3, type: udp, from: n3, to: n8, size: 512, interval: 250ms, for: 60s } }
  - { at: 30.15s, flow: { name: f4, type: udp, from: n4, to: n9, size: 512, interval: 250ms, for: 60s } }
  - { at: 30.20s, flow: { name: f5, type: udp, from: n5, to: n10, size: 512, interval: 250ms, for: 60s } }
steps:
  - wait: 90s
variants:
  olsrv2: {}
  aodvv2:
    defaults:
      config:
        aodvv2: { prefixes: [10.0.0.0/16], firstBoot: true }
