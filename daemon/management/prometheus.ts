// Serves the metrics over HTTP. It can only read, and only that one page.
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { codeOf, MachineError, messageOf } from "../input/errors.js";
import { Alarm } from "../protocols/common/timers.js";
import { WarnOnceLog } from "../protocols/common/warn-once-log.js";
import type { PrometheusSettings } from "../router/config-schema.js";
import type { ManagedRouter } from "./managed-router.js";
import { metricFamily, metricsText } from "./metrics.js";
import type { Service } from "./service.js";

const MAX_CONNECTIONS = 32;
const TIMEOUT = 10_000;
const RETRY_DELAY = 1000;

/** A page is served again for this many times as long as it took to make, so that scrapes cannot starve the routing. */
const REST_FACTOR = 20;

/**
 * Settings of the `running` config wait for their address: at boot the daemon starts before the interfaces have theirs, and
 * must route meanwhile. A change that names an absent one is refused.
 */
export async function servePrometheus(
  managed: ManagedRouter,
  { address, port }: PrometheusSettings,
  running: boolean,
): Promise<Service> {
  const { clock, log } = managed.host;
  const server = metricsServer(managed);
  const warnings = new WarnOnceLog(log);
  const retry = new Alarm(clock, () => server.listen(port, address));
  const noteFailure = (error: unknown): void => {
    if (server.listening) return log("warn", `serving metrics: ${messageOf(error)}`);
    warnings.note(`cannot serve metrics yet, and will try each second: ${messageOf(error)}`);
    retry.setAt(clock.now() + RETRY_DELAY);
  };
  server.on("listening", () => log("info", `serving metrics on ${address} port ${port}`));
  try {
    await once(server.listen(port, address), "listening");
  } catch (error) {
    if (!running || codeOf(error) !== "EADDRNOTAVAIL")
      throw new MachineError(`cannot serve metrics: ${messageOf(error)}; choose another prometheus.address or port`);
    noteFailure(error);
  }
  server.on("error", noteFailure);
  return {
    close() {
      retry.cancel();
      server.close().closeAllConnections();
    },
  };
}

function metricsServer(managed: ManagedRouter): Server {
  const { clock } = managed.host;
  let page = { text: "", freshUntil: -Infinity };
  const currentPage = (): string => {
    const began = clock.now();
    if (began < page.freshUntil) return page.text;
    const text = metricsText(managed) + processMetrics();
    page = { text, freshUntil: clock.now() + REST_FACTOR * (clock.now() - began) };
    return text;
  };
  const limits = { requestTimeout: TIMEOUT, headersTimeout: TIMEOUT, connectionsCheckingInterval: TIMEOUT };
  const server = createServer(limits, ({ method, url = "" }, response) => {
    const reply = (status: number, text: string): void =>
      void response
        .writeHead(status, { "Content-Type": "text/plain; version=0.0.4; charset=utf-8", Allow: "GET, HEAD" })
        .end(text);
    if (url.split("?")[0] !== "/metrics") return reply(404, "the metrics are at /metrics\n");
    if (method !== "GET" && method !== "HEAD") return reply(405, "the metrics can only be read\n");
    try {
      reply(200, currentPage());
    } catch (error) {
      managed.host.log("error", `cannot make the metrics: ${messageOf(error)}`);
      reply(500, "see the log of manetd\n");
    }
  });
  server.maxConnections = MAX_CONNECTIONS;
  return server.setTimeout(TIMEOUT);
}

function processMetrics(): string {
  const { user, system } = process.cpuUsage();
  return (
    metricFamily("process_cpu_seconds_total", "Processor time, user and system.", [[{}, (user + system) / 1e6]]) +
    metricFamily("process_resident_memory_bytes", "Resident memory, shared included.", [
      [{}, process.memoryUsage.rss()],
    ])
  );
}
