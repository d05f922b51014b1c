# Settings for manetd; docs/daemon.md has them all. What is commented out shows an example.
# Check a change with "manetd --config FILE --check", and apply it with "manetctl reload".
version: 1

interfaces:
  wlan0: {}
# A link's speed lets it be weighed against others, but only if every router of the mesh gives its own: a link of
# unknown speed costs 54,000 times as much as this one, here and in olsrd2.
#  "mesh*":
#    metric: { type: dat, bitrate: auto }
#  wg0:
#    peers: [10.8.0.1]
#  lo:
#    manet: false

# Networks behind this router, for the others to reach.
networks: []
#networks: [192.0.2.0/24, { prefix: 0.0.0.0/0, metric: 1000 }]

#nhdp: { helloInterval: 2s, adaptive: true }
#olsrv2: { tcInterval: 5s, willingness: 7 }

#kernel: { table: 100, defaultRouteTable: 101, rules: true }

# Without keys, anyone within range can change the routes. See docs/security.md.
#security: { keys: [{ file: /etc/manetd/key }] }

# Nothing but the routing protocol listens on the network unless it is named here.
#prometheus: { address: 127.0.0.1, port: 9138 }

log: { level: info, format: text }
