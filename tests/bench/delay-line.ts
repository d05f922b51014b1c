// How many frames a second the delay line carries, and how well it keeps time meanwhile.
import "../support/machine.js";
import { setTimeout as sleep } from "node:timers/promises";
import { startLab } from "#orchestrator/api/index.js";
import { LinkProbe } from "../support/link-probe.js";
import { quantile } from "../support/statistics.js";

const TARGET = 20_000;
const SECONDS = 3;
const DELAY = 20;

async function offer(lab, perSecond, size) {
  const probe = new LinkProbe(lab);
  const stream = probe.stream("a", "b", { size });
  const total = perSecond * SECONDS;
  const began = performance.now();
  while (stream.count < total) {
    const due = Math.min(total, Math.ceil(((performance.now() - began) * perSecond) / 1000));
    await probe.send(stream, due - stream.count);
    await sleep(1);
  }
  await probe.flush("a", "b");
  probe.close();
  const heard = stream.heardAt("b");
  const rateOf = (times) => Math.round((1000 * (times.length - 1)) / (times.at(-1) - times[0]));
  const [sent, carried] = [stream.sentAt, heard.map(({ at }) => at)].map(rateOf);
  const latencies = heard.map(({ latency }) => latency);
  const [median, high] = [0.5, 0.99].map((part) => quantile(latencies, part).toFixed(2));
  console.log(
    `  ${size} octets, ${perSecond}/s asked for: ${sent}/s sent, ${carried}/s carried, ${total - heard.length} of ${total} lost, ` +
      `delay median ${median} ms, 99th percentile ${high} ms`,
  );
}

const links = [{ link: "a -> b", delay: `${DELAY}ms` }];
const lab = await startLab({ backend: "nftables", defaults: { router: "none" }, links }, { runtime: "netns" });
try {
  console.log(`The delay line, with ${DELAY} ms of delay (target: ${TARGET} frames/s)`);
  for (const perSecond of [TARGET, 2 * TARGET]) for (const size of [100, 1514]) await offer(lab, perSecond, size);
} finally {
  await lab.close();
}
