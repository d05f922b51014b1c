// `manetlab view`, in a browser and as a server.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import t from "tap";
import { look, needsBrowser } from "../../support/browser.js";
import { manetlab, QUICK, scenarioFile, scratch } from "../../support/labs.js";
import { needsDocker, needsNamespaces } from "../../support/machine.js";

async function viewed(t, runtime, scenario) {
  const env = { MANETLAB_HOME: scratch(t) };
  const ml = (...words) => manetlab(words, { env });
  const file = scenarioFile(t, { name: "seen", families: ["ipv4"], defaults: { config: QUICK }, ...scenario });
  await ml("up", file, "--runtime", runtime, "--set", "defaults.link.delay=1ms");
  const view = ml("view", "seen");
  const [printed] = await once(view.stdout, "data");
  t.teardown(() => Promise.all([ml("down", "seen"), view]));
  t.match(await ml("step", "seen", "expect: converged"), { exitCode: 0 });
  return { ml, view, url: String(printed).trim() };
}

const node = (name) => `#map [data-node="${name}"]`;

t.test(
  "the page follows a lab, and changes its links and routers",
  { skip: needsNamespaces.skip || needsBrowser.skip },
  async (t) => {
    const { ml, view, url } = await viewed(t, "netns", { links: ["a -- b -- c -- d -- e -- a"] });
    const passes = async (step) => t.match(await ml("step", "seen", step), { exitCode: 0 }, step);
    await passes("expect: { path: [a, b] }");
    const inspect = async ({ page, shows, click, text, middleOf, errors }) => {
      await shows("#verdict", /^Delivered in 1 hop: a -> b$/);
      await shows("#log .line", /^\d+\.\d{3} sinfo link to b \(10/);
      const [a, b] = [await middleOf(node("a")), await middleOf(node("b"))];
      await page.mouse.click((a[0] + b[0]) / 2, (a[1] + b[1]) / 2);
      await shows("#chosen-link", /^[ab] → [ab]: 0% loss, 1 ms/);
      await click("#cut");
      await shows("#tally", /dead link/);
      await passes("expect: { path: [a, e, d, c, b] }");
      await shows("#verdict", /a -> e -> d -> c -> b$/);
      await shows("#outages", /2 paths, and 1 outage/);
      await shows("#flapping-pairs td", /^a -> b$/);

      await look(t, url, (second) => second.shows("#actions td", /^cut /), {});
      await click("#pair-states tbody tr:nth-child(2) button");
      await shows("#verdict", /dead link/);
      t.equal(await page.$eval("#restore", (button) => button.disabled), true, "the past cannot be changed");
      await click("#to-present");
      await click("#restore");
      await passes("expect: { path: [a, b] }");

      await page.click("#loss", { count: 3 });
      await page.keyboard.type("12.5\n");
      await shows("#chosen-link", /13% loss.*13% loss/);
      await page.click("#loss", { count: 3 });
      await page.keyboard.type("120");
      await click("#set-loss");
      await shows("#problem", /at most 100%/);
      t.match(errors.splice(0), [/400/]);

      await click(node("d"));
      await click("#router-switch");
      await page.waitForSelector(`${node("d")}.stopped`);
      t.match((await ml("status", "seen")).stdout, /\nd +manetd +stopped/);
      await click("#router-switch");
      await passes("expect: { path: [c, d] }");

      await ml("cut", "seen", "a -- e");
      await shows("#actions td", /^cut a -- e$/);
      await ml("down", "seen");
      await shows("#problem", /has ended/);
      t.match(await view, { exitCode: 0, stderr: "seen has been removed" });
      t.match(await text("#now"), /^\d/);
      // The browser logs the requests that the end cut short.
      t.ok(errors.splice(0).every((error) => error.includes("net::ERR_")));
    };
    await look(t, url, inspect, { fragment: "#from=a&to=10.0.0.2" });
  },
);

t.test(
  "dragging a node moves it in a lab of containers",
  { skip: needsDocker.skip || needsBrowser.skip },
  async (t) => {
    const nodes = { a: { position: [0, 0] }, b: { position: [80, 0] }, c: { position: [160, 0] } };
    const { ml, url } = await viewed(t, "docker", { mobility: { range: 100 }, nodes });
    await look(t, url, async ({ shows, drag, middleOf }) => {
      await shows("#verdict", /a -> b -> c$/);
      const [a, b, c] = [await middleOf(node("a")), await middleOf(node("b")), await middleOf(node("c"))];
      await drag(c, [(a[0] + b[0]) / 2, a[1] - (b[0] - a[0]) / 4]);
      await shows("#actions td", /^move c to (39\.\d|40(\.\d)?), (19\.\d|20(\.\d)?)$/);
      t.match(await ml("step", "seen", "expect: { path: [a, c] }"), { exitCode: 0 });
      await shows("#verdict", /1 hop: a -> c$/);
    });
  },
);

t.test("it listens on loopback, and refuses another token, origin, host name or step", needsNamespaces, async (t) => {
  const { ml, view, url } = await viewed(t, "netns", { links: ["a -- b"] });
  const { port, search, origin } = new URL(url);
  const ask = async (path, { headers, step } = {}) => {
    const asking = request({ host: "127.0.0.1", port, path, headers, method: step ? "POST" : "GET" });
    const [response] = await once(asking.end(step && (step.length ? step : JSON.stringify(step))), "response");
    return [response.statusCode, await text(response)];
  };
  const hexPort = Number(port).toString(16).toUpperCase().padStart(4, "0");
  const listening = ["tcp", "tcp6"].flatMap(
    (table) =>
      readFileSync(`/proc/net/${table}`, "utf8").match(new RegExp(`\\w+(?=:${hexPort} 0+:0000 0A)`, "g")) ?? [],
  );
  t.same(listening, ["0100007F"]);

  const cut = { cut: "a -- b" };
  for (const [path, step] of [["/"], ["/history"], ["/log"], ["/step", cut]]) {
    for (const query of ["", `?token=${"x".repeat(32)}`, `${search}x`])
      t.match(await ask(path + query, { step }), [403, /token/]);
    t.match(await ask(path + search, { step, headers: { host: `elsewhere.example:${port}` } }), [403, /only as/]);
    for (const other of ["http://elsewhere.example", "http://127.0.0.1:1", "null"])
      t.match(await ask(path + search, { step, headers: { origin: other } }), [403, /another origin/]);
  }
  for (const step of [
    { run: { node: "a", command: ["true"] } },
    { start: "a", router: "babeld" },
    "{",
    " ".repeat(5000),
  ])
    t.match(await ask(`/step${search}`, { step }), [400]);
  t.match(await ask(`/log${search}&node=../lab.json`), [404]);
  t.match(await ml("path", "seen", "a", "b"), { exitCode: 0 }, "none of those did anything");
  t.match(await ask(`/step${search}`, { step: cut, headers: { origin } }), [200]);
  t.match(await ml("path", "seen", "a", "b"), { exitCode: 1 });

  t.match(await ml("view", "seen", "--port", port), { exitCode: 3, stderr: "cannot listen on port" });
  t.match(await ml("view", "unseen"), { exitCode: 2 });
  view.kill("SIGINT");
  t.match([await view, await ml("status", "seen")], [{ exitCode: 0 }, { exitCode: 0 }], "the lab outlasts its view");
});
