// The `snmp` section. Thresholds and windows default to the values in the MIBs (RFC 7939 and RFC 7184).
import * as z from "zod";
import { duration, refuse } from "../input/values.js";
import type { Millis } from "../wire/time-value.js";

const LONGEST_SOCKET_PATH = 107;
const AGENTX_PORT = 705;
const LONGEST_TIME_TICKS: Millis = 0xffff_ffff * 10;

export type Master = { path: string } | { host: string; port: number };

export interface Threshold {
  threshold: number;
  window: Millis;
}

export type ThresholdName = "neighborChanges" | "twoHopChanges" | "routeComputations" | "mprComputations";

export interface SnmpSettings extends Record<ThresholdName, Threshold> {
  master: Master;
  writable: boolean;
  quietTime?: Millis;
  throttle: { limit: number; window: Millis };
}

/** As "agentXSocket" is written in snmpd.conf. */
function readMaster(text: string, context: z.core.$RefinementCtx): Master {
  const path = /^(?:unix:)?(\/[^\0]+)$/i.exec(text)?.[1];
  if (path !== undefined) {
    if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return { path };
    return refuse(context, `the path of a socket has at most ${LONGEST_SOCKET_PATH} octets`);
  }
  const [, bracketed, plain, digits] =
    /^tcp6?:(?:\[([\da-f:.]+)\]|([\w.-]*[a-z.][\w.-]*))(?::(\d+))?$/i.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits ?? AGENTX_PORT)];
  if (host !== undefined && port >= 1 && port <= 0xffff) return { host, port };
  return refuse(context, `"${text}" is not an AgentX socket, such as /var/agentx/master or tcp:localhost:705`);
}

export function snmpSchema(): z.ZodType<SnmpSettings> {
  const window = duration.refine((time) => time <= LONGEST_TIME_TICKS, "must be at most 497 days").default(10_000);
  const threshold = (byDefault: number): z.ZodType<Threshold> =>
    z.strictObject({ threshold: z.int().min(0).max(255).default(byDefault), window }).prefault({});
  return z.strictObject({
    master: z.string().transform(readMaster).prefault("/var/agentx/master"),
    writable: z.boolean().default(true),
    quietTime: duration.optional(),
    throttle: z.strictObject({ limit: z.int().min(0).max(1000).default(5), window }).prefault({}),
    neighborChanges: threshold(10),
    twoHopChanges: threshold(10),
    routeComputations: threshold(20),
    mprComputations: threshold(20),
  });
}
