version: 1
description: >
  BIRD 2 and babeld, in turn on a lossy grid, speak Babel to each other and heal after one is killed. BIRD is the host's
  (Debian's bird2). To run it from an image, add one line such as "image: example/bird:2".
routers:
  bird:
    command: [bird, -f, -c, /etc/bird.conf, -s, /run/bird.ctl]
    files: { /etc/bird.conf: bird-babel.conf }
    onFailure: [birdc -s /run/bird.ctl show route, birdc -s /run/bird.ctl show babel neighbors]
defaults:
  router: bird
  config: { hello: 500 ms, nhdp: { helloInterval: 500ms } }
  link: { loss: 10%, retries: 7 }
mix: { router: babeld }
generate: { grid: 3x3 }
nodes:
  n1: { networks: [192.0.2.0/24, "2001:db8:1::/48"] }
steps:
  - { expect: converged, within: 120s }
  - kill: n2
  - { expect: converged, within: 180s }
