// How long the daemon's reconciler and netlink code take over many routes, in a real kernel's table:
// node tests/bench/kernel-routes.ts [ROUTES [ROUNDS]]
import "../support/machine.js";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";
import { median } from "../support/statistics.js";

const [routes = "10000", rounds = "3"] = process.argv.slice(2);
const installer = fileURLToPath(new URL("../support/bench/route-installer.ts", import.meta.url));

const rows = [["", "", "time, s", "CPU, s"]];
for (const family of ["ipv4", "ipv6"]) {
  const runs = [];
  // A process for each round, since a daemon that has just started has no warm code either.
  for (let round = 0; round < Number(rounds); round++)
    runs.push(JSON.parse((await execa(process.execPath, [installer, family, routes])).stdout));
  for (const change of Object.keys(runs[0])) {
    const taken = runs.map((run) => run[change]);
    rows.push([family, change, ...["seconds", "cpuSeconds"].map((key) => formatFigure(median(taken, key)))]);
  }
}
console.log(`${routes} routes; medians of ${rounds}. The target is to install 10,000 in under 1 s.`);
process.stdout.write(formatColumns(rows));
