// The size and speed of report.html for a large network: Freifunk Berlin from the corpus, or else a grid as large.
// The history is synthetic. Shortest paths are written into simulated kernels over three minutes, many of them twice,
// and then one route is turned into a loop. Give a directory to keep the report.
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runScenario } from "#orchestrator/api/index.js";
import { Reach } from "#orchestrator/oracle/graph.js";
import { loadPlan } from "#orchestrator/engine/load-plan.js";
import { randomStream } from "#orchestrator/model/random.js";
import { openReport, startBrowser } from "../support/browser.js";
import { berlinPath, needsCorpus } from "../support/corpus.js";

const SECONDS = 180;
const SHARE_CHANGED = 0.7;

async function topology() {
  if (needsCorpus.skip) return { name: "grid", generate: { grid: "28x28" } };
  const plan = await loadPlan(berlinPath(), {});
  const links = plan.links.map(({ from, to, settings }) => ({
    link: `${from.node} -> ${to.node}`,
    loss: `${Math.round(100 * settings.loss.good)}%`,
  }));
  return { name: "berlin", nodes: Object.fromEntries([...plan.nodes.keys()].map((name) => [name, {}])), links };
}

/** Each source's edge toward the owner. */
function treeTo(owner) {
  const edges = new Map([[owner, undefined]]);
  for (const vertex of edges.keys()) {
    for (const edge of vertex.in)
      if (edge.reach === Reach.REQUIRED && !edges.has(edge.from)) edges.set(edge.from, edge);
  }
  return [...edges.values()].slice(1);
}

let changes = 0;

function schedule({ labState }) {
  const random = randomStream(1, "routes");
  const batches = new Map();
  const install = (at, destination, { from, receiver, interfaceName }, address) => {
    const route = { destination, via: { gateway: receiver.addresses.findLast(address), interfaceName }, metric: 10 };
    const time = Math.round(at);
    if (!batches.has(time)) batches.set(time, []);
    batches.get(time).push([from.name, route]);
    changes++;
  };
  let loop;
  for (const { family, destinations } of labState.oracle().families) {
    const address = (one) => one.includes(":") === (family === "ipv6");
    for (const { prefix, owners } of destinations.values()) {
      const tree = treeTo(owners[0]);
      const [first, second] = [30_000 * random(), 40_000 + 1000 * (SECONDS - 60) * random()];
      const changed = random() < SHARE_CHANGED;
      for (const edge of tree) {
        const other = edge.from.out[Math.floor(random() * edge.from.out.length)];
        install(first + 5000 * random(), prefix, edge, address);
        if (!changed || random() < 0.5) continue;
        const at = second + 2000 * random();
        install(at, prefix, other, address);
        install(at + 1 + 3000 * random(), prefix, edge, address);
      }
      const far = tree.at(-1);
      if (tree.length > (loop?.size ?? 2))
        loop = { size: tree.length, prefix, address, edge: far.to.out.find(({ to }) => to === far.from) };
    }
  }
  install(1000 * (SECONDS - 5), loop.prefix, loop.edge, loop.address);
  for (const [time, batch] of batches) {
    labState.testbed.virtualClock.after(time, () => {
      for (const [node, route] of batch) labState.testbed.node(node).changeRoute("add", route);
    });
  }
}

async function timed(title, work) {
  const began = performance.now();
  await work();
  console.log(`${title}: ${((performance.now() - began) / 1000).toFixed(2)} s`);
}

const out = process.argv[2] ?? mkdtempSync(join(tmpdir(), "manetlab-bench-"));
const file = join(out, "report.html");
const steps = [{ wait: `${SECONDS}s` }, { expect: "converged", within: "0s" }];
let stepsEnded;
const onProgress = ({ kind, lab }) => (kind === "built" ? schedule(lab) : (stepsEnded = performance.now()));
const result = await runScenario(
  { ...(await topology()), defaults: { router: "none" }, steps },
  { runtime: "sim", out, onProgress },
);
console.log(
  `${result.name}: ${Object.keys(result.metrics.nodes).length} nodes, ${changes} route changes in ${SECONDS} s`,
);
console.log(`writing all results: ${((performance.now() - stepsEnded) / 1000).toFixed(2)} s`);
console.log(`report.html: ${(statSync(file).size / 1e6).toFixed(1)} MB`);

const browser = await startBrowser();
try {
  let report;
  await timed(
    "opening, with every pair judged",
    async () => (report = await openReport(browser, file, { withHistory: false })),
  );
  const { page, text, slideTo, shows, errors } = report;
  console.log(
    `first drawn after: ${((await page.evaluate("performance.getEntriesByName('drawn')[0].startTime")) / 1000).toFixed(2)} s`,
  );
  console.log(`it shows: ${(await text("#verdict")).split("\n")[0]}`);
  await timed("the rest of the pair's history", () => shows("#outages", /path/));
  const drawn = (time) =>
    page.evaluate(`slider.value = ${time}; slider.dispatchEvent(new Event("input"));
      new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))`);
  await timed("a move of the slider, drawn", () => drawn(100_000));
  await report.settled();
  await timed("a move of the slider, with every pair judged", () => slideTo(120_000));
  await timed("the same, to where no route is yet", () => slideTo(0));
  if (errors.length > 0) throw new Error(errors.join("\n"));
} finally {
  await browser.close();
  if (!process.argv[2]) rmSync(out, { recursive: true, force: true });
}
