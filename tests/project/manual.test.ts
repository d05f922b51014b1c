import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import t from "tap";
import { parse } from "yaml";
import { runScenario } from "#orchestrator/api/index.js";
import { Source } from "#daemon/input/source.js";
import { resolveConfig } from "#daemon/router/resolve-config.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { complaintAbout } from "../support/command-lines.js";
import { podSettings } from "#orchestrator/runtimes/kubernetes/pod-settings.js";
import { ROOT, scenarioFile } from "../support/labs.js";
import { anchorsOf, blocksOf, PAGES, proseOf, textOf } from "../support/manual.js";

const linksOf = (page) => [...proseOf(page).matchAll(/\]\(([^)\s]+)\)/g)].map(([, target]) => target);

t.test("every link and anchor resolves, and the index has every page", async (t) => {
  const broken = PAGES.flatMap((page) =>
    linksOf(page).flatMap((link) => {
      if (/^https?:/.test(link)) return [];
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path) : page;
      const found = existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
      return found ? [] : `${page}: ${link}`;
    }),
  );
  t.same(broken, []);
  const indexed = linksOf("docs/README.md").map((link) => join("docs", link));
  t.same(
    PAGES.filter((page) => !page.endsWith("README.md") && !indexed.includes(page)),
    [],
  );
});

t.test("the files that the pages name exist", async (t) => {
  // The conformance table has a shorthand, and a test, of its own.
  const gone = PAGES.filter((page) => page !== "docs/conformance.md").flatMap((page) =>
    [...proseOf(page).matchAll(/[` ]((?:daemon|orchestrator|tests|scripts|topologies)\/[\w./-]*[\w/])(?=[` ])/g)]
      .filter(([, path]) => !existsSync(join(ROOT, path)))
      .map(([, path]) => `${page}: ${path}`),
  );
  t.same(gone, []);
});

t.test("manetlab takes the commands that the pages show", async (t) => {
  // A line with brackets is a synopsis.
  const lines = PAGES.flatMap((page) => textOf(page).match(/(?<=^ *)manetlab [a-z]+\b[^[\n]*$/gm) ?? []);
  t.ok(lines.includes("manetlab init"));
  t.same(
    lines.flatMap((line) => complaintAbout(line.replace(/\bFILE\b/, "file.yaml")) ?? []),
    [],
  );
});

/** Not manetlab's formats, and a scenario for a protocol that its page has yet to add. */
const ONLY_YAML = ["docs/ci.md", "docs/architecture.md"];

/** A part of a scenario may speak of these nodes. */
const AROUND = { links: ["a -- b -- c -- d -- a -- c"] };

t.test("every YAML example is a valid scenario or config, or a valid part of one", async (t) => {
  for (const page of PAGES) {
    for (const [index, text] of blocksOf(page, "yaml").entries()) {
      const name = `${page}, example ${index + 1}`;
      await t.resolves(async () => {
        const value = parse(text);
        if (ONLY_YAML.includes(page)) return;
        if ("nodeSelector" in value) return podSettings(scenarioFile(t, text));
        const isScenario = ["links", "nodes", "defaults", "steps", "timeline", "invariants", "onFailure"].some(
          (key) => key in value,
        );
        // A template's file stands for the page's own example of one.
        for (const { files = {} } of Object.values(value.routers ?? {}))
          for (const path of Object.keys(files)) files[path] = { text: blocksOf(page, "liquid")[0] };
        if (isScenario) await loadPlan({ ...AROUND, ...value });
        else resolveConfig(new Source(name, { interfaces: ["eth0"], ...value }));
      }, name);
    }
  }
});

/** One family halves the work. */
const simulated = (text) => runScenario({ ...parse(text), families: ["ipv4"] }, { runtime: "sim" });

t.test("the README's scenario passes", async (t) => {
  t.match(await simulated(blocksOf("README.md", "yaml")[0]), { passed: true });
});

t.test("the tutorial's scenario fails as it says, and is mended", async (t) => {
  const [scenario, mending] = blocksOf("docs/tutorial.md", "yaml");
  const { failure } = await simulated(scenario);
  const [story] = failure.split("\n");
  t.match(textOf("docs/tutorial.md"), story);
  t.match(await simulated(scenario + mending), { passed: true });
});
