// One router that has heard of 1,000 routers and 5,000 links, each advertised from both ends, computes its routes after
// a metric has changed. The time includes finding what the kernel must be told. Each setting of V8 has its own process.
import { execaNode } from "execa";
import { supportedFlags } from "#daemon/cli/v8-flags.js";
import { randomStream } from "#orchestrator/model/random.js";
import { LoneRouter } from "../support/lone-router.js";
import { advertised, complete, lastingHello, linked, tc, US, validity } from "../support/messages.js";
import { median } from "../support/statistics.js";

const [ROUTERS, LINKS, ROUNDS] = [1000, 5000, 101];

function measure() {
  const random = randomStream(1, "graph");
  const below = (limit) => Math.floor(random() * limit);
  const addresses = [US, ...Array.from({ length: ROUTERS - 1 }, (_, index) => `10.1.${index >> 8}.${index & 255}`)];
  const links = addresses.map(() => new Map());
  for (let count = 0; count < LINKS;) {
    // The first ones make a tree, so that every router is reached.
    const a = count < ROUTERS - 1 ? count + 1 : below(ROUTERS);
    const b = below(count < ROUTERS - 1 ? a : ROUTERS);
    if (a === b || links[a].has(b)) continue;
    links[a].set(b, 1 + below(200));
    links[b].set(a, 1 + below(200));
    count++;
  }

  const us = new LoneRouter({ olsrv2: { limits: { strangerRate: 1e9 } } });
  for (const index of links[0].keys()) us.hear(addresses[index], lastingHello(addresses[index], { [US]: linked() }));
  const relay = addresses[[...links[0].keys()][0]];
  const advertise = (index, ansn) => {
    const attributes = Object.fromEntries([...links[index]].map(([to, metric]) => [addresses[to], advertised(metric)]));
    us.hear(relay, tc(addresses[index], complete(ansn), attributes, { tlvs: [validity(3_600_000), complete(ansn)] }));
  };
  for (let index = 1; index < ROUTERS; index++) advertise(index, 1);
  us.wait(2000);

  const times = Array.from({ length: ROUNDS }, (_, round) => {
    const index = 1 + below(ROUTERS - 1);
    for (const [to, metric] of links[index]) links[index].set(to, 1 + (metric % 200));
    advertise(index, 2 + round);
    const computed = us.counter("routes.computed");
    for (let start; ;) {
      start = performance.now();
      if (!us.host.clock.step(us.now + 10_000)) throw new Error("no routes were computed");
      const time = performance.now() - start;
      if (us.counter("routes.computed") > computed) return time;
    }
  });
  console.log(`${us.host.table.size} routes: median ${median(times).toFixed(1)} ms of ${ROUNDS}`);
}

const WAYS = {
  "as manetd runs with so many routes": supportedFlags(),
  "without the optimising compiler, as it starts": [...supportedFlags(), "--no-opt"],
};

if (process.argv[2] === "measure") measure();
else {
  for (const [way, nodeOptions] of Object.entries(WAYS))
    console.log(`${way}: ${(await execaNode(import.meta.filename, ["measure"], { nodeOptions })).stdout}`);
}
