// How many frames a second the Wi-Fi model carries on real kernels, over pairs of radios that are far apart.
// npm run bench -- wifi-frames [FRAMES_PER_SECOND...]
import "../support/machine.js";
import { formatColumns } from "#daemon/management/table.js";
import { formatFigure } from "../support/bench/measures.js";
import { carried, line } from "../support/wifi.js";

const TARGET = 20_000;
const [SIZE, PER_PAIR] = [100, 5000];
const offers = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [TARGET / 2, TARGET, 2 * TARGET];

const rows = [["offered, frames/s", "delivered, frames/s", "mean latency, ms"]];
for (const offered of offers) {
  const pairs = Array.from({ length: Math.ceil(offered / PER_PAIR) }, (_, index) => index);
  const scenario = line({
    places: pairs.flatMap((pair) => [1000 * pair, 1000 * pair + 10]),
    paths: pairs.map((pair) => [2 * pair, 2 * pair + 1]),
    megabits: 54,
    size: SIZE,
    load: (8e-6 * SIZE * offered) / pairs.length,
    seconds: 10,
  });
  const figures = ({ delivery, result }) =>
    [offered * delivery, 1000 * result.flows[0].measured.meanLatencySeconds].map(formatFigure);
  rows.push([
    String(offered),
    ...(await carried(scenario, { runtime: "netns" }).then(figures, ({ message }) => [message, ""])),
  ]);
}
console.log(`The target is ${TARGET}. The senders and receivers run on the same cores.`);
process.stdout.write(formatColumns(rows));
