import { MachineError } from "../../../../daemon/input/errors.js";
import type { Namespace } from "../../../machine/namespace.js";
import { findProgram, remedyFor } from "../../../machine/programs.js";
import type { BackendChoice } from "../../../model/link-settings.js";
import type { Capabilities } from "./fabric.js";
import { trial } from "./tc-filters.js";
import { TcSession } from "./tc.js";

export const NETEM_MODULES = "sch_netem sch_htb sch_ingress cls_bpf act_gact act_mirred act_skbedit act_skbmod";

/** By trying each on the loopback of a namespace that does not use it, which also loads the module if there is one. */
export async function capabilitiesOf(tc: TcSession | undefined): Promise<Capabilities> {
  const works = async (commands: string[]): Promise<boolean> => {
    if (!tc) return false;
    try {
      // One at a time, since tc would go on after a failure, and some take long.
      for (const command of commands) await tc.run([command]);
      return true;
    } catch {
      return false;
    }
  };
  const htb = await works(["qdisc replace dev lo root htb"]);
  return { htb, netem: htb && (await works(trial("lo"))) };
}

/** Nothing without tc, or without a program that it is started through. */
export function tcIfInstalled(namespace: Namespace): TcSession | undefined {
  try {
    return new TcSession(namespace);
  } catch (error) {
    if (error instanceof MachineError) return undefined;
    throw error;
  }
}

export function probeCapabilities(namespace: Namespace): Promise<Capabilities> {
  const tc = tcIfInstalled(namespace);
  return capabilitiesOf(tc).finally(() => tc?.close());
}

export function capabilitiesFor(choice: BackendChoice, found: Capabilities): Capabilities {
  if (choice === "netem" && !found.netem) {
    const remedy = findProgram("tc")
      ? `this kernel lacks netem or a part that goes with it: try "modprobe -a ${NETEM_MODULES}"`
      : `tc is missing: ${remedyFor("tc")}`;
    throw new MachineError(`the netem back end was asked for, but ${remedy}, or use --backend nftables`);
  }
  return { ...found, netem: found.netem && choice !== "nftables" };
}
