// A report opens on what its run was judged on.
import t from "tap";
import { look, needsBrowser } from "../../support/browser.js";
import { reported } from "../../support/reports.js";

const ON_DEMAND = { config: { aodvv2: { prefixes: ["10.0.0.0/16"], firstBoot: true } } };
const CHAIN = { families: ["ipv4"], links: ["a -- b -- c -- d", "b -- e"] };

const pairShown = ({ page }) => page.evaluate("[source.value, target.selectedOptions[0].text, now.textContent]");

t.test("a passed AODVv2 run shows the pairs with traffic, and blames nobody", needsBrowser, async (t) => {
  const flow = (name, from, to) => ({ flow: { name, type: "udp", from, to, for: "3s" } });
  const steps = [
    { wait: "5s" },
    flow("one", "e", "a"),
    flow("two", "d", "a"),
    { expect: { flow: "two", delivery: "90%" } },
  ];
  const { result, file } = await reported(t, { ...CHAIN, defaults: ON_DEMAND, steps });
  t.ok(result.passed);
  await look(t, file, async ({ text, all, rows, choose, slideTo, shows }) => {
    t.equal(await text("#verdict"), "Delivered in 3 hops: d -> c -> b -> a");
    t.same([await all("#map .blamed", "data-node"), await all(".at-fault", "class")], [[], []]);
    t.match(await rows("#subjects"), [
      ["e -> a", "flow one"],
      ["d -> a", "flow two"],
    ]);
    await shows("#outages", /no outage/);
    await slideTo(7000);
    t.equal(await text("#tally"), "none in 2 pairs");
    t.match(await text("#reachability output"), "delivered 100%");
    t.match(
      (await rows("#routes")).find(([to]) => to === "b"),
      ["b", "only with traffic", "no route", "", "", "not judged"],
    );
    await choose("#scope", "all");
    t.match(await text("#tally"), /^\d+ (no route|black hole)/, "unless the reader asks for every pair");
  });
});

const MULTICAST = { ...CHAIN, defaults: { config: { smf: { relay: "e-cds" } } } };

t.test("a multicast run shows its source, its relays and each receiver's delivery", needsBrowser, async (t) => {
  const expect = { multicast: ["a", "239.1.1.1"], receivers: ["d", "e"], transmitters: ["a", "b", "c"] };
  const { result, file } = await reported(t, { ...MULTICAST, steps: [{ expect }] });
  t.ok(result.passed);
  await look(t, file, async ({ text, all, rows }) => {
    t.same(await all("#verdict", "class"), ["passed"]);
    t.match(await text("#verdict"), /^a sends to 239.1.1.1, for 2 receivers.*\nRelayed by b, c$/);
    const marked = (kind) => all(`#map .node.${kind}`, "data-node");
    t.same(await Promise.all(["source", "relay", "owner", "blamed"].map(marked)), [["a"], ["b", "c"], ["d", "e"], []]);
    t.match(await rows("#receivers"), [
      ["d", "100%"],
      ["e", "100%"],
    ]);
    t.same(await all("#tally", "class"), ["passed"]);
  });

  const failed = await reported(t, { ...MULTICAST, steps: [{ expect }, { cut: "c -- d" }, { expect, within: "2s" }] });
  await look(t, failed.file, async ({ all, rows }) => {
    t.same(await all("#verdict", "class"), ["failed"]);
    t.match(await rows("#receivers"), [
      ["d", "0%"],
      ["e", "100%"],
    ]);
  });
});

t.test("a run that failed on a flow opens in its outage, and Failure leads back", needsBrowser, async (t) => {
  const blackHole = { node: "b", to: "10.0.0.5", blackhole: true };
  for (const [type, way] of Object.entries({ udp: ["d", "e"], ping: ["e", "d"] })) {
    const steps = [
      { wait: "20s" },
      { flow: { name: "f", type, from: way[0], to: way[1], for: "30s" } },
      { wait: "10s" },
      { route: blackHole },
      { wait: "3s" },
      { route: { node: "b", to: "10.0.0.5", remove: true } },
      { expect: { flow: "f", outage: "1s" } },
    ];
    const { file } = await reported(t, { ...CHAIN, steps });
    await look(t, file, async (report) => {
      const { text, choose, slideTo, click } = report;
      t.same(await pairShown(report), ["d", "e", "30.250 s"], `${type}: the direction that was broken`);
      t.match(await text("#verdict"), /^d -> e \(IPv4\) ends in a black hole: d -> c -> b/);
      await choose("#source", "a");
      await choose("#target", "10.0.0.3");
      await slideTo(50_000);
      await click("#to-failure");
      t.same(await pairShown(report), ["d", "e", "30.250 s"]);
    });
  }
});

t.test("so does one that failed on a ping, or on loss over sound routes", needsBrowser, async (t) => {
  const ping = [{ wait: "20s" }, { cut: "c -- d" }, { expect: { ping: ["e", "d"] }, within: "1s" }];
  await look(t, (await reported(t, { ...CHAIN, steps: ping })).file, async (report) => {
    t.match(await pairShown(report), ["e", "d"]);
    t.same(await report.all("#verdict", "class"), ["failed"]);
  });
  const flow = { name: "f", type: "udp", from: "e", to: "c", for: "5s" };
  const lossy = [
    { wait: "20s" },
    { set: { link: "b -> c", loss: "20%" } },
    { flow },
    { expect: { flow: "f", delivery: "99%" } },
  ];
  await look(t, (await reported(t, { ...CHAIN, steps: lossy })).file, async (report) => {
    t.match(await report.text("#verdict"), "The routes lead e -> b -> c\nBut the traffic on them failed the run");
  });
});

t.test("links keep to their own side of an action in the same millisecond", needsBrowser, async (t) => {
  const steps = [
    { wait: "20s" },
    { expect: "converged" },
    { route: { node: "b", to: "10.0.0.4", blackhole: true } },
    { expect: { reachable: ["a", "b"] } },
    { route: { node: "b", to: "10.0.0.4", remove: true } },
    { cut: "a -- b" },
  ];
  await look(t, (await reported(t, { ...CHAIN, steps })).file, async ({ text, click, choose }) => {
    const after = async (selector) => {
      await click(selector);
      t.equal(await text("#now"), "20.000 s");
      return text("#tally");
    };
    const step = (row, column) => after(`#steps tbody tr:nth-child(${row}) td:nth-child(${column}) button`);
    t.same([await step(2, 4), await step(3, 3)], ["none: converged", "none: converged"]);
    t.same([await step(3, 4), await step(4, 3), await step(4, 4)], Array(3).fill("3 black hole"));
    t.equal(await step(5, 4), "none: converged");
    t.match(await step(6, 4), "stale route");
    t.equal(await after("#actions tbody tr:nth-child(2) button"), "none: converged");
    t.equal(await after("#actions tbody tr:nth-child(1) button"), "3 black hole");
    await choose("#target", "10.0.0.4");
    t.equal(await after("#hops tbody tr:nth-child(2) td:last-child button"), "3 black hole", "and so does a route's");
  });
});
