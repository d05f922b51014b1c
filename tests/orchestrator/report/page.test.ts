import { writeFileSync } from "node:fs";
import t from "tap";
import { formatHtml } from "#orchestrator/report/html.js";
import { look, needsBrowser } from "../../support/browser.js";
import { dataIn, keeping } from "../../support/histories.js";
import { reported as run } from "../../support/reports.js";
import { until } from "../../support/waiting.js";

const ADDRESS = { a: "10.0.0.1", b: "10.0.0.2", c: "10.0.0.3", d: "10.0.0.4" };

/** The network is sound from well before 20 s, when the harm is done. */
function harmed(...steps) {
  return {
    links: ["a -- b -- c -- d", { link: "a -> b", loss: "15%" }],
    steps: [{ wait: "20s" }, ...steps, { expect: "converged", within: "1s" }],
  };
}

const firstStory = ({ failure }) => /^.*(\n {2}.*)*/.exec(failure)[0].replace(/ after [\d.]+ s:/, ":");

t.test(
  "a run that loops opens on the loop, and the slider and the lists lead away from it",
  needsBrowser,
  async (t) => {
    const { result, file } = await run(t, harmed({ route: { node: "c", to: ADDRESS.d, via: "b" } }));
    await look(t, file, async ({ text, all, rows, slideTo, choose, click }) => {
      t.equal(await text("#now"), "21.000 s");
      t.match(await text("#verdict"), /^a -> d \(IPv4\) loops: a -> b -> c -> b\n/);
      t.equal(await text("#verdict"), firstStory(result), "in the lab's own words");
      t.same(await all("#map .hop", "data-hop"), ["a b", "b c"]);
      t.same(await all("#map path.faulty", "data-hop"), ["c b"]);
      t.equal(await text("#tally"), "3 loop");
      t.match((await rows("#routes"))[0], ["d", "a route, best via d", "via b", /proto 3/, "20.000 s", "loop at c"]);
      t.equal(await text("#map .figure"), "15%");
      t.match(await all("#map .loss1", "d"), [/^M[^M]+$/], "one direction is lossy");

      await slideTo(19_000);
      t.equal(await text("#verdict"), "Delivered in 3 hops: a -> b -> c -> d");
      t.equal(await text("#tally"), "none: converged");
      t.same(await all("#map .faulty", "class"), []);
      await click("#next");
      t.match(await rows("#changes"), [["c", /^10.0.0.4\/32 via 10.0.0.2/]]);
      t.equal(await text("#tally"), "3 loop");
      await choose("#family", "ipv6");
      t.equal(await text("#verdict"), "Delivered in 3 hops: a -> b -> c -> d");
      await choose("#source", "d");
      await choose("#target", "fd00::2");
      t.same(await all("#map .hop", "data-hop"), ["d c", "c b"]);
      await slideTo(0);
      t.match(await text("#verdict"), /^d -> b \(IPv6\) has no route/);
      await click('#map [data-node="b"]');
      t.equal(await text("#log h2"), "Log of b");
      t.match(await rows("#links"), [["eth0", "a:eth0", "0% loss", "15% loss"]]);

      const readAt = async (time) => (
        await slideTo(time),
        parseFloat((await text("#reachability output")).split("delivered")[1])
      );
      t.same([await readAt(0), await readAt(19_000), await readAt(21_000)], [0, 100, 87.5]);
      t.ok((await all("#overhead .measured path", "d"))[0].split("L").length >= 20);
    });
  },
);

t.test("a black hole is marked at its node, and the map zooms and pans", needsBrowser, async (t) => {
  const { result, file } = await run(t, harmed({ route: { node: "c", to: "fd00::4", blackhole: true } }));
  await look(t, file, async ({ page, text, all, click, settled }) => {
    t.match(await text("#verdict"), /^a -> d \(IPv6\) ends in a black hole: a -> b -> c\n/);
    t.equal(await text("#verdict"), firstStory(result));
    t.same(await all("#map .halo.faulty", "data-at"), ["c"]);
    const places = async () => (await all("#map .node", "cx")).map(Math.round);
    const span = (xs) => Math.max(...xs) - Math.min(...xs);
    const before = await places();
    await click("#zoom-in");
    t.ok(span(await places()) > 1.4 * span(before));
    await click("#fit-all");
    const { x, y } = await (await page.$("#map")).boundingBox();
    await page.mouse.move(x + 10, y + 10);
    await page.mouse.down();
    await page.mouse.move(x + 60, y + 10);
    await page.mouse.up();
    await settled();
    t.same(
      await places(),
      before.map((place) => place + 50),
    );
    await page.reload();
    await settled();
    t.same(await places(), before, "the layout is the same each time");
  });
});

t.test("a stale route is shown against a table that should have none", needsBrowser, async (t) => {
  const { result, file } = await run(t, { families: ["ipv4"], ...harmed({ cut: "c -- d" }) });
  await look(t, file, async ({ text, rows, all }) => {
    t.match(await text("#verdict"), /^a -> d \(IPv4\) has a stale route/);
    t.equal(await text("#verdict"), firstStory(result));
    t.match((await rows("#routes"))[0], ["d", "no route: out of reach", "via b", String, String, "stale route at a"]);
    t.match(await all("#map .cut", "d"), [/^M[^M]+M[^M]+$/]);
  });
});

t.test(
  "a run that fails on a path that is delivered opens on the hop where it goes astray",
  needsBrowser,
  async (t) => {
    const detour = { route: { node: "b", to: "192.0.2.0/24", via: "c" } };
    const ring = {
      families: ["ipv4"],
      nodes: { a: {}, b: {}, c: {}, d: { networks: ["192.0.2.0/24"] } },
      links: ["a -- b -- c -- d -- b"],
    };
    for (const [expect, verdict] of [
      [{ path: ["a", "b", "d"], to: "192.0.2.0/24" }, "wrong path"],
      ["optimal", "costly path"],
      [{ unreachable: ["b", "192.0.2.0/24"] }, "still delivered"],
    ]) {
      const { file } = await run(t, { ...ring, steps: [{ wait: "20s" }, detour, { expect, within: "1s" }] });
      await look(t, file, async ({ text, all, slideTo }) => {
        t.same(await all("#map path.faulty", "data-hop"), ["b c"], verdict);
        t.same(await all("#verdict", "class"), ["failed"]);
        t.match(await text("#verdict"), /b -> c -> d\nThis is the path that failed the run/);
        t.equal(await text("#map .verdict"), verdict);
        await slideTo(19_000);
        t.same([await all("#map .faulty", "class"), await all("#verdict", "class")], [[], ["passed"]]);
      });
    }
  },
);

t.test(
  "the page replays the tables that a DSCP selects, and opens on a fault that only they have",
  needsBrowser,
  async (t) => {
    const scenario = { ...harmed(), defaults: { config: { topologies: { voice: { metricType: 1, dscp: "ef" } } } } };
    let lab;
    const onProgress = (progress) => {
      lab ??= progress.lab;
      if (progress.title !== "expect converged") return;
      const nextHops = [{ gateway: ADDRESS.b, interfaceName: "eth0" }];
      const table = lab.labState.testbed.node("c").kernel.fib.table(7701);
      table.put({ destination: ADDRESS.d, type: "unicast", protocol: 3, metric: 1, nextHops });
    };
    const { result, file } = await run(t, scenario, { onProgress });
    t.match(
      result.failure,
      /^a -> d in the topology of DSCP 46 \(IPv4\) loops.*\n {2}c has 10.0.0.4\/32 via b in table 7701/,
    );
    await look(t, file, async ({ text }) => t.equal(await text("#verdict"), firstStory(result)));
  },
);

t.test("moving nodes are drawn where they were, and a thinned history says so", needsBrowser, async (t) => {
  const nodes = {
    west: { position: [0, 0] },
    east: { position: [200, 0] },
    van: { position: [0, 50], waypoints: [{ at: "40s", to: [200, 50] }] },
  };
  const { file } = await run(
    t,
    { mobility: { range: 150, clear: "50%" }, nodes, steps: [{ wait: "50s" }] },
    keeping(24),
  );
  await look(t, file, async ({ text, all, slideTo }) => {
    t.match(await text(".warning"), /\d+ changes were dropped: before [\d.]+ s the network is shown at \d+ moments/);
    const [west, east, van] = await all("#map .node", "cx");
    t.ok(van === east && van !== west);
    await slideTo(0);
    t.same(await all("#map .node", "cx"), [west, east, west]);
  });
});

t.test("hostile names, logs and messages stay text", needsBrowser, async (t) => {
  const hostile = `</title></script></pre><!--<img src="planted.png" onerror="document.title='run'"><b>&amp;'`;
  const flow = { name: "voice", type: "udp", from: "a", to: "b", for: "1s" };
  const { result, file } = await run(t, {
    name: hostile,
    links: ["a -- b"],
    steps: [{ expect: "converged" }, { flow }],
  });
  const data = dataIn(file);
  const last = data.history.times.length - 1;
  data.history.actions.push({ moment: last, done: last, title: hostile });
  data.overview.subjects.at(-1).name = hostile;
  const tainted = {
    ...result,
    passed: false,
    failure: hostile,
    repeat: hostile,
    warnings: [hostile],
    steps: [{ ...result.steps[0], title: hostile, message: hostile }],
    flows: [{ ...result.flows[0], name: hostile }],
  };
  const records = ["a", "b"].map((name) => ({ name, routes: "", log: hostile }));
  writeFileSync(file, formatHtml(tainted, records, data));
  await look(t, file, async ({ page, text, rows, all }) => {
    t.equal(await page.title(), `${hostile}: failed`);
    for (const place of ["h1", "#failure", ".warning", "#logs pre", "#log .line", "#steps pre", "#flows td", "#repeat"])
      t.equal(await text(place), hostile, place);
    t.equal((await rows("#actions")).at(-1)[1], hostile);
    t.equal((await rows("#subjects"))[0][1], `flow ${hostile}`);
    t.same(await all("img, b", "src"), []);
    t.match((await rows("#flows"))[0].slice(1), ["udp", "a", ADDRESS.b, String, String, String, "100.0"]);
  });
  await look(t, file, async ({ page, errors }) => {
    const ran = await page.evaluate(
      `document.body.append(Object.assign(document.createElement("script"), { text: "ran = 1" })), typeof ran`,
    );
    t.equal(ran, "undefined", "the policy lets no other script run");
    await until("the browser complains", () => errors.pop());
  });
});
