// Daemons as a user would define them.

const BABEL_CONFIG = `skip-kernel-setup true
{% for interface in interfaces %}interface {{ interface }} hello-interval 0.5
{% endfor %}`;

/** Its pid file is where every other node's is. */
export const BABEL = {
  command: ["babeld", "-c", "/etc/manetlab-test/babeld.conf", "-S", "/run/babel.state", "-I", "/run/babel.pid"],
  files: { "/etc/manetlab-test/babeld.conf": { text: BABEL_CONFIG } },
};

/** Three processes: the first, a child, and one that has left its parent, its session and its environment. */
export const FAMILY = {
  command: ["/manetlab-test/family", "first"],
  env: { GREETING: "hello {{ node }}" },
  files: {
    "/manetlab-test/level": { text: "{{ config.level | default: 1 }}\n" },
    "/manetlab-test/family": {
      text: `#!/usr/bin/sh
trap 'read level </manetlab-test/level; echo "$1 reloads $level"' HUP
trap 'echo "$1 stops"; exit' TERM
if [ "$1" = first ]; then
  "$0" child &
  (setsid "$0" orphan &)
fi
echo "$1 runs" | tee -a /run/started
while :; do sleep 1000 & wait $!; done
`,
    },
  },
};
export const MEMBERS = ["first", "child", "orphan"];
export const TOOLS = ["sh", "sleep", "setsid", "tee", "cat"];
