import t from "tap";
import { linksToCut } from "../support/bench/grid-trials.js";
import { countRouteChanges } from "../support/route-changes.js";

const OWNERS = { "fd00::2": "b", "fe80::2": "b", "fe80::3": "c", "fd00::4": "d" };

/** Each entry is a time, and a gateway, "unreachable" or nothing. */
function count(destination, since, ...entries) {
  const routeVia = (way) =>
    way && (way === "unreachable" ? { type: way, nextHops: [] } : { type: "unicast", nextHops: [{ gateway: way }] });
  const events = entries.map(([at, way]) => ({ at, node: "a", destination, route: routeVia(way) }));
  return Object.values(countRouteChanges(events, since, (address) => OWNERS[address]));
}

t.test("a link is lost when the direct route to a neighbour goes, is refused or moves", async (t) => {
  for (const way of [undefined, "unreachable", "fe80::3"])
    t.same(count("fd00::2", 500, [0, "fe80::2"], [1000, way], [2000, "fe80::2"]), [2, 1]);
});

t.test("a distant route that moves is churn, but no lost link", async (t) => {
  t.same(count("fd00::4", 500, [0, "fe80::2"], [1000, "fe80::3"], [2000]), [2, 0]);
});

t.test("replacing by removal and addition counts as replacing does", async (t) => {
  t.same(count("fd00::2", 500, [0, "fe80::2"], [1000], [1001, "fe80::2"]), [0, 0]);
  t.same(count("fd00::4", 500, [0, "fe80::2"], [1000], [1001, "fe80::3"]), [1, 0]);
});

t.test("what happened before the window is left out", async (t) => {
  t.same(count("fd00::2", 3000, [0, "fe80::2"], [1000], [2000, "fe80::2"]), [0, 0]);
});

t.test("the cuts of the benchmark are links of the grid, each in a row of its own", async (t) => {
  for (const side of [3, 4, 7]) {
    const rows = linksToCut(side).map((link) => link.match(/\d+/g).map((node) => Math.floor((node - 1) / side)));
    t.ok(rows.every(([left, right]) => left === right));
    t.same(rows.map(([row]) => row).sort(), [...Array(side).keys()]);
  }
});
