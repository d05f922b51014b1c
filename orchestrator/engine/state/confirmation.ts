// Routes can be right while packets do not arrive. On real kernels, probes have the last word before a step passes.
import { MachineError } from "../../../daemon/input/errors.js";
import { FAMILY_NAME, familyOf } from "../../../daemon/wire/address.js";
import { watchNeighborTables } from "../../machine/kernel-limits.js";
import type { StepFault } from "../../model/faults.js";
import type { ProbeFate } from "../../model/probe.js";
import type { Oracle } from "../../oracle/oracle.js";
import { journeys, type Pair } from "../../oracle/pairs.js";
import { type PlannedProbe, planProbes, probesOfPair } from "../../oracle/probe-plan.js";
import type { LabState } from "./lab-state.js";
import { inSlices } from "./slices.js";
import type { Refutation } from "./waiting.js";

/** Of the whole network, with each DSCP that selects a topology and with none. */
export async function confirmNetwork(
  labState: LabState,
  oracle: Oracle,
  stillHolds: () => boolean,
): Promise<Refutation | undefined> {
  if (!labState.testbed.sendProbes) return undefined;
  const kinds = [undefined, ...oracle.topologies.keys()].flatMap((dscp) => oracle.withDscp(dscp).families);
  const groups: PlannedProbe[][] = [];
  const { lastChangeAt } = labState;
  const stillWanted = (): boolean => labState.lastChangeAt === lastChangeAt || stillHolds();
  for (const kind of kinds) {
    const probes = await inSlices(labState, planProbes(kind), stillWanted);
    if (!probes) return undefined;
    groups.push(probes);
  }
  return confirm(labState, groups, stillHolds);
}

/** With a `path`, the packets must also go that way. */
export function confirmPair(
  labState: LabState,
  oracle: Oracle,
  { pair, dscp, path }: { pair: Pair; dscp: number | undefined; path: readonly string[] | undefined },
  stillHolds: () => boolean,
): Promise<Refutation | undefined> {
  const probesWith = (own: number | undefined): PlannedProbe[][] =>
    journeys(oracle.withDscp(own), pair).flatMap(({ oracle: family, source, destination }) => {
      const probes = destination ? probesOfPair(family, source, destination) : [];
      if (probes.length === 0) return [];
      // A path is what the kernels choose by themselves.
      return [path ? [{ ...probes[0]!, steering: [] }] : probes];
    });
  // A multipath DSCP is judged by the ordinary route, and so is probed by it.
  const probes = probesWith(dscp);
  return confirm(labState, probes.length > 0 ? probes : probesWith(undefined), stillHolds, path);
}

async function confirm(
  labState: LabState,
  groups: readonly PlannedProbe[][],
  stillHolds: () => boolean,
  path?: readonly string[],
): Promise<Refutation | undefined> {
  const { testbed, signal } = labState;
  if (!testbed.sendProbes) return undefined;
  const overflows = watchNeighborTables(() => testbed.neighborTables!());
  for (const probes of groups.filter(({ length }) => length > 0)) {
    const fates = await testbed.sendProbes(probes, stillHolds, signal);
    if (!fates) return undefined;
    const wrong = probes
      .map((probe, index) => ({ probe, ...fates[index]! }))
      .filter(({ loss, trail }) => loss ?? (path && trail.join() !== path.join()))
      .sort((a, b) => a.trail.length - b.trail.length);
    if (wrong.length === 0) continue;
    const [overflow] = overflows();
    if (overflow !== undefined) throw new MachineError(`the routes cannot be confirmed: ${overflow}`);
    return refutation(
      wrong[0]!,
      path,
      wrong.length > 1 ? `\n${wrong.length} of ${probes.length} probes were lost` : "",
    );
  }
  return undefined;
}

async function refutation(
  { probe, trail, loss: explain }: ProbeFate & { probe: PlannedProbe },
  path: readonly string[] | undefined,
  tally: string,
): Promise<Refutation> {
  const { source, address, dscp, destination } = probe;
  const { label, prefix } = destination;
  const family = familyOf(address);
  const loss = await explain?.();
  const title = `${source} -> ${label}${dscp === undefined ? "" : ` with DSCP ${dscp}`} (${FAMILY_NAME[family]})`;
  const node = loss?.node ?? trail[trail.findIndex((name, index) => name !== path![index]) - 1] ?? source;
  const fault: StepFault = {
    kind: loss ? "dropped" : "wrong-path",
    family,
    source,
    destination: label,
    prefix,
    node,
    walk: trail,
  };
  return ({ when }) => ({
    message: loss
      ? `${title} is dropped${when}, though its routes are sound: ${trail.join(" -> ")}\n  ${loss.reason}${tally}`
      : `${title} goes ${trail.join(" -> ")}${when}, not ${path!.join(" -> ")}\n  ${node} sends a real packet that way`,
    faults: [fault],
  });
}
