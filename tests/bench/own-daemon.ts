// How long a Docker lab takes until every daemon has been started, from a user's image and from manetd's own:
// sh scripts/private-docker.sh npm run bench -- own-daemon [ROUNDS [GRID]]
import { formatColumns } from "#daemon/management/table.js";
import { startLab } from "#orchestrator/api/index.js";
import { formatFigure } from "../support/bench/measures.js";
import { imageOf } from "../support/images.js";
import { ROOT } from "../support/labs.js";
import { needsDocker } from "../support/machine.js";
import { median } from "../support/statistics.js";

const TARGET = 1.3;
const [rounds = "5", grid = "6x6"] = process.argv.slice(2);

async function secondsToStart(scenario) {
  const began = performance.now();
  const lab = await startLab({ generate: { grid }, ...scenario }, { runtime: "docker" });
  const seconds = (performance.now() - began) / 1000;
  await lab.close();
  return seconds;
}

if (needsDocker.skip) console.log(`skipped: it ${needsDocker.skip}`);
else {
  const teardowns = [];
  try {
    const bird = {
      image: await imageOf({ teardown: (work) => teardowns.push(work) }, ["bird"]),
      command: ["bird", "-f", "-c", "/etc/bird.conf", "-s", "/run/bird.ctl"],
      files: { "/etc/bird.conf": `${ROOT}topologies/other-daemons/bird-babel.conf` },
    };
    // This builds the node image.
    await secondsToStart({ generate: { nodes: 1 } });
    const times = [];
    while (times.length < Number(rounds)) {
      const manetd = await secondsToStart({});
      times.push({ manetd, image: await secondsToStart({ routers: { bird }, defaults: { router: "bird" } }) });
    }
    const [manetd, image] = ["manetd", "image"].map((key) => median(times, key));
    console.log(`Medians of ${rounds}. The target, for 36 nodes, is a ratio of at most ${TARGET}.`);
    const figures = [image, manetd, image / manetd].map(formatFigure);
    process.stdout.write(
      formatColumns([
        ["grid", "BIRD's image, s", "manetd, s", "ratio"],
        [grid, ...figures],
      ]),
    );
  } finally {
    for (const teardown of teardowns) await teardown();
  }
}
