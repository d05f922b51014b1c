import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseXml } from "@rgrove/parse-xml";
import t from "tap";
import { look, needsBrowser } from "../../support/browser.js";
import { manetlab, scenarioFile, scratch } from "../../support/labs.js";
import { readJson, readText } from "../../support/out-files.js";
import { until } from "../../support/waiting.js";

const HOSTILE = `</title><img src="planted.png"><b>&amp;`;

t.test(
  "a comparison's page plots each figure with error bars, saves them, and links each run",
  needsBrowser,
  async (t) => {
    const [out, downloads] = [scratch(t), scratch(t)];
    const flow = { name: "voice", type: "udp", from: "a", to: "c", for: "10s" };
    const file = scenarioFile(t, {
      name: HOSTILE,
      families: ["ipv4"],
      links: ["a -- b -- c"],
      steps: [{ wait: "20s" }, { flow }],
      variants: { plain: {}, retrying: { defaults: { link: { retries: 2 } } } },
    });
    await manetlab([
      "compare",
      file,
      "--runtime",
      "sim",
      "--vary",
      "defaults.link.loss=5%,10%,20%",
      "--seeds",
      "1..3",
      "--out",
      out,
    ]);
    await look(t, join(out, "index.html"), async ({ page, text, texts, all, rows, shows, middleOf }) => {
      t.equal(await text("h1"), HOSTILE);
      t.same((await all(".figures .card", "id")).slice(0, 3), [
        "deliveryPercent",
        "latencyMilliseconds",
        "controlBytesPerSecond",
      ]);
      await page.waitForSelector("#deliveryPercent .means");
      t.equal((await all("#deliveryPercent .error-bars line", "y1")).length, 6);
      const xs = (await all("#deliveryPercent .error-bars line", "x1")).map(Number);
      t.equal(Math.round((xs[2] - xs[1]) / (xs[1] - xs[0])), 2, "values that are numbers are placed as such");
      await page.mouse.move(...(await middleOf("#deliveryPercent .means circle:last-child")));
      const { mean } = readJson(out, "compare.json").cells[2].figures.deliveryPercent;
      await shows("#deliveryPercent [aria-label=tip]", new RegExp(`${mean.toFixed(2)}, from .*n = 3`));

      const session = await page.createCDPSession();
      await session.send("Browser.setDownloadBehavior", { behavior: "allow", downloadPath: downloads });
      await page.click("#deliveryPercent .save");
      await until("it is saved", () => readdirSync(downloads).includes("deliveryPercent.svg"));
      const { root } = parseXml(readText(downloads, "deliveryPercent.svg"));
      t.equal(root.attributes.xmlns, "http://www.w3.org/2000/svg");
      for (const word of ["plain", "retrying", "delivery, %", "defaults.link.loss", "20%"]) t.match(root.text, word);

      await page.select("#flow", "voice");
      await page.select("#across", "variant");
      await shows(".figures .plot text", /^defaults.link.loss=20%$/);
      t.match((await texts(".figures h2"))[0], "flow voice: delivery");

      const column = (await texts("#runs th")).indexOf("delivery, %");
      await page.click(`#runs th:nth-child(${column + 1}) button`);
      const sorted = await rows("#runs");
      t.equal(sorted.length, 18);
      t.same(
        sorted,
        sorted.toSorted((a, b) => a[column] - b[column]),
      );
      t.match(sorted[0], ["plain", "20%"]);
      t.same(await all("img, b", "src"), []);
      const link = await page.$eval("#runs a", ({ href }) => href);
      await look(t, decodeURIComponent(new URL(link).pathname), async (report) =>
        t.match((await report.rows("#flows"))[0][7], sorted[0][column]),
      );
    });
  },
);

t.test("a suite's page has every verdict, the failures first, and links each report", needsBrowser, async (t) => {
  const [directory, out] = [scratch(t), scratch(t)];
  const scenarios = {
    "1 #good?": { name: HOSTILE, links: ["a -- b"] },
    "2-other": { nodes: { a: { router: "babeld" } } },
    "3-bad": { nodes: ["x", "y"], steps: [{ expect: { path: ["x", "y"] }, within: "1s" }] },
  };
  for (const [name, scenario] of Object.entries(scenarios))
    writeFileSync(join(directory, `${name}.yaml`), JSON.stringify(scenario));
  await manetlab(["run", directory, "--runtime", "sim", "--out", out]);
  const inspect = async ({ page, text, rows }) => {
    t.equal(await text(".badge"), "failed");
    t.match(await rows("#scenarios"), [
      ["failed", "3-bad", "2", "sim", String, "-", String, /^x -> y/],
      ["could not run", "2-other", "", "", "", "", "", /runs only manetd/],
      ["passed", HOSTILE],
    ]);
    const links = await page.$$eval("a", (all) => all.map(({ href }) => decodeURIComponent(new URL(href).pathname)));
    t.same(links, [join(out, "3-bad/report.html"), join(out, "1 #good?/report.html")]);
  };
  await look(t, join(out, "index.html"), inspect, { scripted: false });
});
