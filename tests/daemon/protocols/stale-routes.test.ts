// tests/soak/stale-routes.ts, briefly; and its judge, against routes that are planted for a known time.
import t from "tap";
import { hardTimesScenario } from "../../support/hard-times.js";
import { timeWrongRoutes, TOO_LONG } from "../../support/stale-routes.js";

const NETWORK = "192.0.2.0/24";
const seconds = (found) => found && [found.since, found.lasted].map((time) => Math.round(time / 1000));

/** The route is there from 20 s to 100 s, and the event comes at 30 s. */
function planted(route, event, nodes = {}) {
  return timeWrongRoutes({
    families: ["ipv4"],
    nodes,
    links: ["a -- b -- c -- d -- a"],
    timeline: [
      { at: "20s", route },
      ...(event ? [{ at: "30s", ...event }] : []),
      { at: "100s", route: { node: route.node, to: route.to, remove: true } },
    ],
    steps: [{ wait: "30s" }],
  });
}

t.test("no loop and no stale route lasts, in a few seeds", async (t) => {
  // In 527, a router's only links are fading when a withdrawal is flooded. In 532, it comes to a relay too early.
  for (const seed of [1, 2, 3, 527, 532]) {
    const { loop, stale, changes } = await timeWrongRoutes(hardTimesScenario(seed));
    t.ok(changes > 0);
    for (const found of [loop, stale]) t.notOk(found?.lasted >= TOO_LONG, `seed ${seed}`, { story: found?.story });
  }
});

t.test("a stale route is timed from when it became wrong, and followed past the last step", async (t) => {
  const gateway = { c: { networks: [NETWORK] } };
  const toNetwork = { node: "b", to: NETWORK, via: "c" };
  const cases = {
    withdrawn: [toNetwork, { reload: "c", networks: [] }, gateway],
    dead: [toNetwork, { kill: "c" }, gateway],
    "cut off": [toNetwork, { partition: ["c", "d"] }, gateway],
    "over a link that is gone": [toNetwork, { cut: "b -- c" }, gateway],
  };
  for (const [name, given] of Object.entries(cases)) {
    const { stale } = await planted(...given);
    t.same([seconds(stale), stale.fault.node], [[30, 70], "b"], name);
  }
  t.equal((await planted(toNetwork, undefined, gateway)).stale, undefined, "a route that stays right");
});

t.test("a route to a gateway that has withdrawn is stale, though another gateway has the network", async (t) => {
  const gateway = { networks: [NETWORK] };
  const deaf = { reload: "c", networks: [], config: { olsrv2: false } };
  const { stale } = await planted({ node: "b", to: NETWORK, via: "c" }, deaf, { c: gateway, a: gateway });
  t.same(
    [seconds(stale), stale.fault.walk],
    [
      [30, 70],
      ["b", "c"],
    ],
  );
});

t.test("and stays one stale route when that gateway sends the packets back", async (t) => {
  const nodes = { c: { networks: [NETWORK], routes: [{ to: NETWORK, via: "b" }] }, a: { networks: [NETWORK] } };
  const { stale, loop } = await planted({ node: "b", to: NETWORK, via: "c" }, { reload: "c", networks: [] }, nodes);
  t.same([stale, loop].map(seconds), Array(2).fill([30, 70]));
});

t.test("a loop is timed", async (t) => {
  const { loop } = await planted({ node: "b", to: NETWORK, via: "a" }, undefined, {
    c: { networks: [NETWORK] },
    a: { routes: [{ to: NETWORK, via: "b" }] },
  });
  t.same(seconds(loop), [20, 80]);
  t.match(loop.trace.join("\n"), /20\.000 +b: via a/);
});
