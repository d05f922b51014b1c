// Looks for a routing loop after every single change to a simulated kernel, among routers that move, lose and reorder
// packets, restart, and hand an address on.
import { startLab } from "#orchestrator/api/index.js";
import { pick, randomStream } from "#orchestrator/model/random.js";

const NODES = 8;
const SECONDS = 15;
const MOVING = "10.0.0.99";

function scenarioFor(seed) {
  const random = randomStream(seed, "settings");
  const oneOf = (...choices) => pick(random, choices);
  const aodvv2 = {
    prefixes: ["10.0.0.0/16"],
    firstBoot: true,
    expandingRing: oneOf(false, false, true),
    precursors: oneOf(false, true),
    // Short timers, so that routes and sequence numbers also run out.
    ...oneOf({}, { activeInterval: "1s", maxIdleTime: "3s", maxSeqNumLifetime: "6s", maxBlacklistTime: "5s" }),
  };
  const link = { loss: oneOf("0%", "10%", "30%"), ...oneOf({}, { delay: "5ms" }, { delay: "50ms", jitter: "45ms" }) };
  // Unequal ranges give one-way links.
  const nodes = Array.from({ length: NODES }, (_, index) => [`n${index + 1}`, { range: oneOf(250, 250, 200) }]);
  return {
    seed,
    families: ["ipv4"],
    defaults: { config: { aodvv2, log: "error" }, link },
    nodes: Object.fromEntries(nodes),
    mobility: { area: [650, 300], range: 250, interval: "1s", randomWaypoint: { speed: [10, 40], pause: "0s" } },
  };
}

/** Follows next hops whether or not their links work, and through routers that are not running. */
export function watchForLoops(lab) {
  const { testbed, plan, events } = lab.labState;
  const names = [...plan.nodes.keys()];
  const ownerOf = (address) =>
    names.find((name) => testbed.node(name).kernel.interfaces.some(({ addresses }) => addresses.includes(address)));
  const watch = { changes: 0, loop: undefined };
  const { routeChanged } = events;
  events.routeChanged = (node, destination, route, ...more) => {
    routeChanged(node, destination, route, ...more);
    watch.changes++;
    const walk = [];
    let at = node;
    while (at !== undefined && at !== ownerOf(destination) && !walk.includes(at)) {
      walk.push(at);
      at = ownerOf(testbed.node(at).kernel.routes.lookUp(destination.split("/")[0])?.nextHops[0]?.gateway);
    }
    if (walk.includes(at))
      watch.loop ??= `at ${Math.round(testbed.clock.now())} ms, to ${destination}: ${[...walk, at].join(" -> ")}`;
  };
  return watch;
}

/** Gives `{ changes, loop }`. */
export async function huntLoop(seed) {
  const lab = await startLab(scenarioFor(seed), { runtime: "sim" });
  try {
    lab.labState.stopRecording();
    const watch = watchForLoops(lab);
    const { testbed } = lab.labState;
    const random = randomStream(seed, "events");
    const anyNode = () => 1 + Math.floor(random() * NODES);
    const send = () => {
      // Often two at once, whose messages can overtake each other.
      const source = testbed.node(`n${anyNode()}`);
      do source.sendDiscoveryProbe(random() < 0.2 ? MOVING : `10.0.0.${anyNode()}`);
      while (random() < 0.4);
      testbed.virtualClock.after(400 * random(), send);
    };
    send();
    let holder;
    while (lab.labState.elapsed() < 1000 * SECONDS && !watch.loop) {
      const node = `n${anyNode()}`;
      const [down, up] = [
        ["kill", "start"],
        ["kill", "start"],
        ["stop", "start"],
        ["freeze", "thaw"],
      ][anyNode() % 4];
      const pause = (longest) => ({ wait: `${1 + Math.floor(longest * random() ** 2)}ms` });
      const leaves = holder ? [{ address: { node: holder, remove: MOVING } }] : [];
      holder = `n${anyNode()}`;
      const move = [...leaves, { address: { node: holder, add: MOVING } }];
      for (const step of [pause(4000), { [down]: node }, ...move, pause(2000), { [up]: node }]) {
        const { passed, message } = await lab.step(step);
        if (!passed) throw new Error(`seed ${seed}: ${message}`);
      }
    }
    return watch;
  } finally {
    await lab.close();
  }
}
