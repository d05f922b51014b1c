// The archive of `manetlab image`, in an engine. The tests on a cluster give it to containerd.
import { randomUUID } from "node:crypto";
import { execa } from "execa";
import t from "tap";
import { inShell, QUICK } from "../../support/labs.js";
import { needsDocker } from "../../support/machine.js";

const SCENARIO = {
  version: 1,
  defaults: { config: QUICK },
  links: [{ link: "a -- b", delay: "5ms" }],
  steps: [
    { expect: "converged", within: "60s" },
    { run: { node: "a", command: ["ping", "-c1", "-W5", "10.0.0.2"] }, within: "30s" },
    { flow: { name: "echo", type: "ping", from: "a", to: "b", for: "500ms" } },
  ],
};

t.test("Docker loads the agent's image, and a lab with a flow and captures runs in it", needsDocker, async (t) => {
  const name = `manetlab-test:${randomUUID()}`;
  await inShell('"$@" | docker load', ["image", "--tag", name, "--out", "-"], { reject: true });
  t.teardown(() => execa("docker", ["rmi", "--force", name]));
  const script = "cat >/tmp/s.yaml; manetlab run /tmp/s.yaml --runtime netns --pcap --out /tmp/out; find /tmp/out";
  // Not --privileged, which asks for capabilities that a container, which the tests may run in, cannot grant.
  const powers = [
    "--cap-add=SYS_ADMIN",
    "--cap-add=NET_ADMIN",
    "--security-opt=systempaths=unconfined",
    "--security-opt=apparmor=unconfined",
  ];
  const flags = ["--rm", "--interactive", "--network=none", "--pull=never", ...powers];
  const { stdout } = await execa("docker", ["run", ...flags, name, "sh", "-ec", script], {
    input: JSON.stringify(SCENARIO),
  });
  t.match(stdout, /PASSED[^]*\.pcap/);
});
