// What is refused before any cluster is asked.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { stringify } from "yaml";
import { ends } from "../../../support/home.js";
import { manetlab, scenarioFile, scratch } from "../../../support/labs.js";

const PAIR = { links: ["a -- b"] };

function run(t, { scenario = PAIR, flags = ["--runtime", "kubernetes"], kubeconfig } = {}) {
  const HOME = scratch(t);
  const KUBECONFIG = kubeconfig === undefined ? undefined : join(HOME, "config");
  if (typeof kubeconfig === "string") writeFileSync(KUBECONFIG, kubeconfig);
  const env = { HOME, KUBECONFIG, KUBERNETES_SERVICE_HOST: undefined, MANETLAB_HOME: join(HOME, "labs") };
  return manetlab(["run", scenarioFile(t, scenario), ...flags], { env });
}

t.test("without a kubeconfig, no server is guessed at", async (t) => {
  ends(t, await run(t), 3, /no cluster is chosen; set KUBECONFIG/);
  ends(t, await run(t, { kubeconfig: null }), 3, /cannot read the kubeconfig \S+config: ENOENT/);
  ends(t, await run(t, { kubeconfig: "" }), 3, /no cluster is chosen/);
  ends(t, await run(t, { kubeconfig: stringify({ apiVersion: "v1", kind: "Config" }) }), 3, /no cluster is chosen/);
});

t.test("a broken kubeconfig is named, and not quoted", async (t) => {
  const ran = await run(t, { kubeconfig: "users:\n- user:\n    token: very-secret\n  : [\n" });
  ends(t, ran, 3, /cannot read the kubeconfig/);
  t.notMatch(ran.stderr, "very-secret");
});

t.test("--machines is for a cluster alone, which auto never takes", async (t) => {
  for (const runtime of ["sim", "netns", "auto"])
    ends(
      t,
      await run(t, { flags: ["--runtime", runtime, "--machines", "2"] }),
      2,
      "--machines is for --runtime kubernetes",
    );
  ends(t, await run(t, { flags: ["--runtime", "kubernetes", "--machines", "0"] }), 2, "1 or more");
});

t.test("an image's own command cannot be known", async (t) => {
  const scenario = { ...PAIR, routers: { mine: { image: "localhost/mine:1" } }, defaults: { router: "mine" } };
  ends(t, await run(t, { scenario }), 3, /give mine a "command"/);
});
