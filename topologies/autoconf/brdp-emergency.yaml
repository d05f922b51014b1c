version: 1
description: >
  A relay has room for one border router in its advertisements. It passes on the dearer one, which serves emergencies.
families: [ipv6]
defaults:
  config:
    autoconf: { method: brdp, increment: 10 }
    nhdp: { helloInterval: 700ms }
    olsrv2: { tcInterval: 1500ms }
nodes:
  cheap: { config: { autoconf: { prefix: "2001:db8:1::/64" } } }
  rescue: { config: { autoconf: { prefix: "2001:db8:2::/64", metric: 1000, emergency: true } } }
  relay: { config: { autoconf: { maxOptions: 1 } } }
links:
  - cheap -- relay -- rescue
  - relay -- leaf
steps:
  - { expect: { addressed: "2001:db8:1::/64", nodes: relay, preferred: true }, within: 60s }
  - { expect: { addressed: "2001:db8:2::/64", nodes: leaf, preferred: true }, within: 60s }
  - { expect: converged, within: 60s }
  - { expect: { ping: [leaf, rescue], in: "2001:db8:2::/64" }, within: 60s }
