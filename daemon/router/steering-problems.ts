// What the sections that route by DSCP must agree on, between themselves and with the rest of the config.
import type { Path } from "../input/schema-paths.js";
import type { Problem } from "../input/problems.js";
import { LONGEST_ON_THE_WIRE } from "../protocols/schemas/timing.js";
import { idleTiming } from "../protocols/multipath/config.js";
import type { Config } from "./config.js";

type Sections = Pick<Config, "topologies" | "multipath" | "olsrv2" | "interfaces" | "networks" | "kernel">;

export function* steeringProblems(config: Sections): Iterable<Problem> {
  const { topologies = [], multipath, olsrv2, interfaces, networks, kernel } = config;
  if (!olsrv2) {
    for (const key of ["topologies", "multipath"] as const)
      if (config[key]) yield { path: [key], message: `"${key}" needs OLSRv2, which is switched off` };
    return;
  }
  const owners = new Map([
    [`table ${kernel.table}`, "the default topology"],
    [`metric type ${olsrv2.metricType}`, "the default topology"],
  ]);
  function* claim(what: string, owner: string, path: Path): Iterable<Problem> {
    if (owners.has(what)) yield { path, message: `${what} belongs to ${owners.get(what)} already` };
    else owners.set(what, owner);
  }

  for (const { name, metricType, table, dscp, interfaces: named = {}, networks: figures } of topologies) {
    const [owner, path] = [`the topology "${name}"`, ["topologies", name]];
    yield* claim(`metric type ${metricType}`, owner, [...path, "metricType"]);
    yield* claim(`table ${table}`, owner, [...path, "table"]);
    for (const one of dscp) yield* claim(`DSCP ${one}`, owner, [...path, "dscp"]);
    for (const stranger of Object.keys(named).filter((one) => !interfaces.get(one)?.manet))
      yield { path: [...path, "interfaces"], message: `${stranger} is not a MANET interface of this router` };
    for (const [index, { prefix }] of figures.entries()) {
      if (!networks.some((own) => own.prefix === prefix && own.from === undefined))
        yield { path: [...path, "networks", index], message: `${prefix} is not among the router's "networks"` };
    }
  }

  if (!multipath) return;
  yield* claim(`table ${multipath.table}`, "multipath", ["multipath", "table"]);
  for (const key of ["perFlow", "perPacket"] as const)
    for (const one of multipath[key]) yield* claim(`DSCP ${one}`, `multipath's ${key}`, ["multipath", key]);
  const { interval, validity: holdTime } = idleTiming(multipath, olsrv2.timing.interval);
  if (interval < olsrv2.timing.interval)
    yield { path: ["multipath", "tcInterval"], message: "must be at least OLSRv2's tcInterval" };
  if (holdTime <= interval || holdTime > LONGEST_ON_THE_WIRE[1])
    yield { path: ["multipath", "holdTime"], message: "must be more than multipath's tcInterval, and fit a TC" };
}
