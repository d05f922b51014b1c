// What `doctor` does about a cluster before it has one. tests/e2e/cluster has the rest.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import t from "tap";
import { stringify } from "yaml";
import { manetlab, scratch } from "../../support/labs.js";

const ON_CLUSTER = ["doctor", "--runtime", "kubernetes"];

t.test("with no kubeconfig, doctor says how to choose a cluster", async (t) => {
  const env = { HOME: scratch(t), KUBECONFIG: undefined, KUBERNETES_SERVICE_HOST: undefined };
  t.match(await manetlab(ON_CLUSTER, { env }), {
    exitCode: 3,
    stdout: /^MISSING +kubeconfig +no cluster is chosen\n +set KUBECONFIG[^]*Labs cannot run on this cluster\.$/,
  });
});

t.test("a server that hangs up is named, and only --runtime kubernetes calls it", async (t) => {
  let calls = 0;
  const listener = createServer((socket) => (calls++, socket.destroy())).listen(0, "127.0.0.1");
  t.teardown(() => listener.close());
  await once(listener, "listening");
  const server = `https://127.0.0.1:${listener.address().port}`;
  const env = { KUBECONFIG: join(scratch(t), "config"), DOCKER_HOST: `unix://${scratch(t)}/none` };
  const config = {
    clusters: [{ name: "own", cluster: { server } }],
    users: [{ name: "own", user: {} }],
    contexts: [{ name: "own", context: { cluster: "own", user: "own" } }],
    "current-context": "own",
  };
  writeFileSync(env.KUBECONFIG, stringify(config));

  const plain = JSON.parse((await manetlab(["doctor", "--json"], { env })).stdout);
  t.same({ calls, runtimes: Object.keys(plain.runtimes) }, { calls: 0, runtimes: ["docker", "netns", "sim"] });

  const { exitCode, stdout } = await manetlab([...ON_CLUSTER, "--json"], { env });
  t.equal(exitCode, 3);
  t.match(JSON.parse(stdout), {
    runtimes: { kubernetes: false },
    findings: [{ status: "ok" }, { name: "server", status: "missing", detail: server, remedy: "check the kubeconfig" }],
  });
  t.ok(calls > 0);
});

t.test("the flags for a cluster need --runtime kubernetes", async (t) => {
  for (const flag of ["--machines", "--image"])
    t.match(await manetlab(["doctor", flag, "2"]), { exitCode: 2, stderr: `${flag} is for --runtime kubernetes` });
});
