// Finding one's way about a report: plots, histories, lists, the address, the log and the keyboard.
import t from "tap";
import { look, needsBrowser } from "../../support/browser.js";
import { reported } from "../../support/reports.js";

const RING = { families: ["ipv4"], links: ["a -- b -- c -- d -- e -- a"] };
const FLAPPING = { ...RING, steps: [{ wait: "20s" }, { flap: { link: "a -- b", down: "30s", up: "30s", times: 3 } }] };

t.test("sixteen short dips in hours are sixteen dips, and a click lands in one", needsBrowser, async (t) => {
  const flap = { link: "n6 -- n7", down: "60s", up: "9min", times: 16 };
  const scenario = { families: ["ipv4"], generate: { grid: "4x4" }, steps: [{ wait: "5min" }, { flap }] };
  await look(t, (await reported(t, scenario)).file, async ({ page, all, text, settled }) => {
    const [path] = await all("#reachability .measured path", "d");
    const corners = [...path.matchAll(/([\d.]+),([\d.]+)/g)].map(([, x, y]) => [Number(x), Number(y)]);
    const top = Math.min(...corners.map(([, y]) => y));
    const lows = corners.filter(([x, y]) => y > top + 2 && x > corners[0][0] + 5).map(([x]) => x);
    const dips = lows.filter((x, index) => index === 0 || x > lows[index - 1] + 10);
    t.equal(dips.length, 16);
    const overlay = await page.$("#reachability .overlay");
    await overlay.scrollIntoView();
    const { x, y } = await overlay.boundingBox();
    await page.mouse.move(x + dips[7] + 2, y + 50);
    await page.waitForSelector("#reachability .pointer");
    t.match(await text("#reachability output"), /^At 450\d.\d+ s: delivered [89]\d(\.\d)?%, connected 100%$/);
    await page.mouse.click(x + dips[7] + 2, y + 50);
    await settled();
    t.match(await text("#tally"), "dead link");
  });
});

t.test("a pair has its outages and paths, and the lists lead to those that flap", needsBrowser, async (t) => {
  const { result, file } = await reported(t, FLAPPING);
  await look(t, file, async ({ text, rows, click, choose, shows, slideTo }) => {
    const pairs = await rows("#flapping-pairs");
    t.ok(pairs.every(([, count], index) => count <= (pairs[index - 1]?.[1] ?? count)));
    t.match(
      pairs.find(([pair]) => pair === "a -> b"),
      ["a -> b", "3"],
    );
    t.notOk(pairs.some(([pair]) => pair === "c -> d"));
    t.ok((await rows("#flapping-routes"))[0][1] >= 5);
    await click("#flapping-pairs button");
    t.equal(await text("#pair-history h2"), `History of ${pairs[0][0]}‹›`);

    await choose("#source", "a");
    await choose("#target", "10.0.0.2");
    await shows("#outages", /^2 paths, and 3 outages/);
    t.match(await text("#outages"), `The longest was ${Number(result.metrics.outageSeconds.a.b.toFixed(1))} s`);
    await slideTo(19_000);
    await click("#pair-next");
    t.same([await text("#now"), await text("#pair-states .present td:last-child")], ["20.000 s", "dead link: a"]);
    while (!(await text("#verdict")).startsWith("Delivered")) await click("#pair-next");
    t.equal(await text("#verdict"), "Delivered in 4 hops: a -> e -> d -> c -> b");
    await click("#outages button");
    await click("#pair-previous");
    t.equal(await text("#verdict"), "Delivered in 1 hop: a -> b");
  });
});

t.test(
  "in a large network nodes can be found, lists are in order and whole, and loss can be read",
  needsBrowser,
  async (t) => {
    const links = [
      { link: "n1 -> n2", loss: "41%" },
      { link: "n7 -> n8", loss: "94%" },
    ];
    const scenario = {
      families: ["ipv4"],
      defaults: { router: "none" },
      generate: { grid: "15x15" },
      links,
      steps: [{ wait: "1s" }],
    };
    await look(t, (await reported(t, scenario)).file, async ({ page, text, texts, rows, click, settled, shows }) => {
      const names = Array.from({ length: 225 }, (_, index) => `n${index + 1}`);
      for (const list of ["#source", "#target", "#node"]) t.same(await texts(`${list} option`), names);
      t.equal((await texts("#map .name")).includes("n113"), false);
      for (const [typed, node] of [
        ["N113", "n113"],
        ["10.0.0.77", "n77"],
      ]) {
        await page.click("#search", { count: 3 });
        await page.keyboard.type(`${typed}\n`);
        await settled();
        t.equal(await text("#map .name.inspected"), node);
      }
      t.ok((await texts("#map .name")).includes("n78"), "the map has come close enough to name its neighbours");

      t.same(await rows("#worst-links"), [
        ["n7 – n8", "94% loss", "0% loss"],
        ["n1 – n2", "41% loss", "0% loss"],
      ]);
      const colors = await page.$$eval("#map .links > path", (paths) =>
        paths.map((path) => globalThis.getComputedStyle(path).stroke),
      );
      t.equal(new Set(colors).size, 3);
      await click("#worst-links button");
      t.equal(await text("#chosen-link"), "n7 → n8: 94% loss; back: 0% loss");

      await page.$eval("#routes", (list) => list.scrollTo(0, list.scrollHeight));
      await shows("#routes td", /^n150$/);
      await page.$eval("#routes .more", (button) => button.click());
      await shows("#routes td", /^n225$/);
      t.same(
        (await rows("#routes")).map(([to]) => to),
        names.filter((name) => name !== "n7"),
      );
    });
  },
);

t.test("the address holds the time, the pair and the node, and nonsense in it is ignored", needsBrowser, async (t) => {
  const { file } = await reported(t, FLAPPING);
  const shown = ({ page }) =>
    page.evaluate("[now.textContent, source.value, target.value, node.value, tally.textContent]");
  let [fragment, chosen, atFirst] = [];
  await look(t, file, async (report) => {
    atFirst = await shown(report);
    await report.click("#steps tbody tr:nth-child(2) td:nth-child(3) button");
    for (const [list, value] of Object.entries({ "#source": "c", "#target": "10.0.0.1", "#node": "d" }))
      await report.choose(list, value);
    [fragment, chosen] = [new URL(report.page.url()).hash, await shown(report)];
  });
  t.same(chosen, ["20.000 s", "c", "10.0.0.1", "d", "none: converged"], "just before the cut of that millisecond");
  await look(t, file, async (report) => t.same(await shown(report), chosen), { fragment });
  await look(t, file, async (report) => t.same(await shown(report), atFirst), {
    fragment: "#t=x&m=-1&from=<b>&to=z&node=q",
  });
  await look(t, file, async (report) => {
    await report.page.evaluate("location.hash = 't=21&from=b'");
    await report.shows("#tally", /dead link/);
    t.match(await shown(report), ["21.000 s", "b"]);
  });
});

t.test("the log has the run's times and the nodes' names, and follows the slider", needsBrowser, async (t) => {
  await look(t, (await reported(t, FLAPPING)).file, async ({ text, texts, slideTo, click }) => {
    await slideTo(20_000);
    const [next] = await texts("#log hr ~ .line");
    t.match(next, /^2\d\.\d{3} sinfo link to b \(10\.0\.0\.2\) on eth0 is lost/);
    await click("#log hr + .line button");
    t.equal(await text("#now"), /^.* s(?=info)/.exec(next)[0]);
    t.notOk((await texts("#log hr ~ .line")).includes(next));
  });
});

t.test("clicks work while it plays, and Enter keeps the focus", needsBrowser, async (t) => {
  const { file } = await reported(t, {
    ...RING,
    steps: [{ wait: "20s" }, { cut: "a -- b" }, { wait: "1s" }, { wait: "1h" }],
  });
  await look(t, file, async ({ page, text, slideTo, settled, shows, middleOf }) => {
    await slideTo(21_000);
    await page.focus("#faults tbody tr:nth-child(3) button");
    const pair = await text("#faults tbody tr:nth-child(3) button");
    await page.keyboard.press("Enter");
    await settled();
    t.match(await text("#verdict"), pair);
    t.equal(await page.evaluate("document.activeElement.textContent"), pair);

    await slideTo(100_000);
    await page.click("#play");
    await shows("#play", /Pause/);
    // A reader's click lasts for several frames.
    await page.mouse.click(...(await middleOf("#routes tbody tr:nth-child(2) button")), { delay: 150 });
    await shows("#verdict", new RegExp(`${await text("#routes tbody tr:nth-child(2) button")}$`));
    await page.mouse.click(...(await middleOf("#actions button")), { delay: 150 });
    await settled();
    t.same([await text("#now"), await text("#play")], ["20.000 s", "Play"]);
  });
});

t.test("a dark page is dark, and a node can be dragged aside", needsBrowser, async (t) => {
  const { file } = await reported(t, RING);
  const lightness = ({ page }, property) =>
    page.evaluate(`Number(getComputedStyle(topology).${property}.match(/\\d+/g)[1])`);
  const isDark = async (report) =>
    t.ok((await lightness(report, "backgroundColor")) < 60 && (await lightness(report, "color")) > 200);
  await look(t, file, isDark, { scheme: "dark" });
  await look(t, file, async (report) => {
    t.ok((await lightness(report, "backgroundColor")) > 200 && (await lightness(report, "color")) < 60);
    const [c, d] = [await report.middleOf('[data-node="c"].node'), await report.middleOf('[data-node="d"].node')];
    await report.drag(c, [c[0] + 30, c[1] + 20]);
    const after = [await report.middleOf('[data-node="c"].node'), await report.middleOf('[data-node="d"].node')];
    t.same(
      after.flat().map((value, index) => Math.abs(Math.round(value - [...c, ...d][index]))),
      [30, 20, 0, 0],
    );
  });
});
