// Pages in headless Chromium, with its own networking switched off.
import { pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";
import { findProgram } from "#orchestrator/machine/programs.js";

const executablePath = ["chromium", "chromium-browser", "google-chrome"].map((name) => findProgram(name)).find(Boolean);

export const needsBrowser = { skip: !executablePath && "needs chromium" };

const TIMEOUT = 120_000;

export function startBrowser() {
  const args = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--disable-gpu",
    // Chromium does not start as root with its sandbox.
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
  ];
  const defaultViewport = { width: 1280, height: 860 };
  return puppeteer.launch({ executablePath, args, pipe: true, defaultViewport, timeout: TIMEOUT });
}

/** By the test of a whole file. */
const browsers = new Map();

function browserFor(t) {
  if (t.parent) return browserFor(t.parent);
  if (!browsers.has(t)) {
    browsers.set(t, startBrowser());
    t.teardown(async () => (await browsers.get(t)).close());
  }
  return browsers.get(t);
}

/** Whatever a test does, the page must have asked the network for nothing and met no error. */
export async function look(t, file, inspect, options) {
  const report = await openReport(await browserFor(t), file, options);
  await inspect(report);
  t.same(report.requests, [], "no request");
  t.same(report.errors, [], "no error");
  await report.page.close();
}

/** `file` may be the address of a live view. `requests` are all but for the page, its server and what is in memory. */
export async function openReport(
  browser,
  file,
  { fragment = "", scheme = "light", scripted = true, withHistory = true } = {},
) {
  const page = await browser.newPage();
  await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: scheme }]);
  page.setDefaultTimeout(TIMEOUT);
  // tsx wraps named functions in this, also those that a test sends to the page.
  await page.evaluateOnNewDocument("globalThis.__name = (named) => named");
  const url = file.startsWith("http:") ? file : pathToFileURL(file).href;
  const isOwn = (asked) => /^blob:/.test(asked) || asked.startsWith(url.replace(/\?.*/, ""));
  const [requests, errors] = [[], []];
  page.on("request", (request) => isOwn(request.url()) || requests.push(request.url()));
  page.on("pageerror", (error) => errors.push(String(error)));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  const settled = () => page.waitForSelector(`body[data-state=ready]${withHistory ? "" : ", body[data-state=judged]"}`);
  await page.goto(url + fragment);
  if (scripted) await settled();
  return {
    page,
    requests,
    errors,
    settled,
    /** Waits until some element has the text. */
    shows: (selector, pattern) =>
      page.waitForFunction(
        (own, source) =>
          [...globalThis.document.querySelectorAll(own)].some((one) => new RegExp(source).test(one.textContent)),
        {},
        selector,
        pattern.source,
      ),
    texts: (selector) => page.$$eval(selector, (elements) => elements.map((element) => element.textContent)),
    /** The middle of an element, in the window. */
    async middleOf(selector) {
      const element = await page.$(selector);
      await element.scrollIntoView();
      const { x, y, width, height } = await element.boundingBox();
      return [x + width / 2, y + height / 2];
    },
    async drag(from, to) {
      await page.mouse.move(...from);
      await page.mouse.down();
      await page.mouse.move(...to, { steps: 3 });
      await page.mouse.up();
      await settled();
    },
    text: (selector) => page.$eval(selector, (element) => element.textContent),
    all: (selector, attribute) =>
      page.$$eval(selector, (elements, name) => elements.map((element) => element.getAttribute(name)), attribute),
    rows: (selector) =>
      page.$$eval(`${selector} tbody tr`, (rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))),
    async click(selector) {
      await page.click(selector);
      await settled();
    },
    async choose(selector, value) {
      await page.select(selector, value);
      await settled();
    },
    async slideTo(time) {
      await page.$eval(
        "#slider",
        (slider, value) => {
          slider.value = value;
          slider.dispatchEvent(new Event("input"));
        },
        time,
      );
      await settled();
    },
  };
}
