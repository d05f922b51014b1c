version: 1
description: >
  Every link joins manetd and olsrd2, each on its default timers, and loses a fifth of its frames. Unicast is tried
  again, as on Wi-Fi. The mesh converges, keeps every route, and delivers pings. olsrd2 acts on a change of its own
  metrics at once, but tells of it only in its next TC, so a loop can last for two of its intervals if that TC is lost.
  The window is long enough for one such loop not to decide a share.
generate: { grid: 4x4 }
mix: { router: olsrd2, share: alternate }
defaults: { link: { loss: 20%, retries: 7 } }
steps:
  - wait: 65s # until olsrd2's count of losses is full
  - { expect: converged, within: 60s }
  - flow: { name: across, type: ping, from: n1, to: n16, family: ipv4, for: 240s }
  - flow: { name: back, type: ping, from: n4, to: n13, family: ipv6, for: 240s }
  - { expect: { availability: 99%, longestOutage: 10s }, for: 240s }
  - expect: { flow: across, delivery: 98% }
  - expect: { flow: back, delivery: 98% }
