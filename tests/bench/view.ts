// How soon the live view of 100 real routers shows a cut that another client asks for: on the map, and as faults.
import "../support/machine.js";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { detachedLab } from "#orchestrator/tools/detached/inventory.js";
import { askLab } from "#orchestrator/tools/detached/protocol.js";
import { openReport, startBrowser } from "../support/browser.js";
import { manetlab } from "../support/labs.js";
import { quantile } from "../support/statistics.js";

const TARGET = 300;
const CUTS = 10;

/** Resolves after the frame in which the condition first holds has been drawn, with the time by the machine's clock. */
const drawn = (condition) => `new Promise((resolve) => {
  const observer = new MutationObserver(() => {
    if (!(${condition})) return;
    observer.disconnect();
    setTimeout(() => resolve(Date.now()));
  });
  observer.observe(document.body, { subtree: true, childList: true, characterData: true });
})`;

const directory = (process.env.MANETLAB_HOME = mkdtempSync(join(tmpdir(), "manetlab-bench-")));
const file = join(directory, "grid.json");
writeFileSync(file, JSON.stringify({ generate: { grid: "10x10" } }));
await manetlab(["up", file, "--runtime", "netns"], { reject: true });
const view = manetlab(["view", "grid"]);
const [url] = await once(view.stdout, "data");
const browser = await startBrowser();
try {
  const step = (written) => askLab(detachedLab("grid"), { command: "step", step: written });
  const converged = { expect: "converged", within: "3min", for: "3s" };
  await step(converged);
  const { page, shows } = await openReport(browser, String(url).trim());
  const times = { "the cut on the map": [], "its faults": [] };
  for (let round = 0; round < CUTS; round++) {
    const link = `n${12 + 8 * round} -- n${22 + 8 * round}`;
    await shows("#tally", /converged/);
    const seen = ["document.querySelector('#map .cut')", "/dead link/.test(tally.textContent)"].map((condition) =>
      page.evaluate(drawn(condition)),
    );
    await sleep(200 + 500 * Math.random());
    const asked = Date.now();
    await step({ cut: link });
    for (const [index, list] of Object.values(times).entries()) list.push((await seen[index]) - asked);
    await step({ restore: link });
    await step(converged);
  }
  for (const [what, list] of Object.entries(times))
    console.log(
      `${what}: median ${quantile(list, 0.5)} ms, worst ${Math.max(...list)} ms of ${CUTS}; the target is ${TARGET} ms`,
    );
} finally {
  await browser.close();
  await manetlab(["down", "grid"]);
  await view;
  rmSync(directory, { recursive: true });
}
