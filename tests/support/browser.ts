// Reports in headless Chromium, with its own networking switched off.
import { pathToFileURL } from "node:url";
import puppeteer from "puppeteer-core";
import { findProgram } from "#orchestrator/machine/programs.js";

const executablePath = ["chromium", "chromium-browser", "google-chrome"].map((name) => findProgram(name)).find(Boolean);

export const needsBrowser = { skip: !executablePath && "needs chromium" };

const PATIENCE = 120_000;

export function startBrowser() {
  const args = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--disable-gpu",
    // Chromium does not start as root with its sandbox.
    ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
  ];
  const defaultViewport = { width: 1280, height: 860 };
  return puppeteer.launch({ executablePath, args, pipe: true, defaultViewport, timeout: PATIENCE });
}

/** `requests` are all but the file itself and what it makes in memory. */
export async function openReport(browser, file) {
  const page = await browser.newPage();
  page.setDefaultTimeout(PATIENCE);
  const url = pathToFileURL(file).href;
  const [requests, errors] = [[], []];
  page.on(
    "request",
    (request) => request.url() === url || /^blob:/.test(request.url()) || requests.push(request.url()),
  );
  page.on("pageerror", (error) => errors.push(String(error)));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  const settled = () => page.waitForSelector("body[data-state=ready]");
  await page.goto(url);
  await settled();
  return {
    page,
    requests,
    errors,
    settled,
    plotted: () => page.waitForSelector("#reachability[data-state=ready]"),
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
