# What "npm run test:cluster" runs beside the private cluster: the given tests, or all that need it.
set -eu
[ $# -gt 0 ] || set -- tests/e2e/cluster/*.test.ts
rig-load-agent
# One at a time, since they share the machines, and some count what is left on them.
exec tap --jobs 1 "$@"
