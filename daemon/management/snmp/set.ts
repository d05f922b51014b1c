// A set is one change of the config: checked whole when it is tested, and applied whole when it is committed.
import { InputError } from "../../input/errors.js";
import type { Config } from "../../router/config.js";
import type { ManagedRouter } from "../managed-router.js";
import { editSettings } from "../resolve-settings.js";
import type { Edit, Written } from "../written-settings.js";
import { SnmpError, type Varbind } from "./agentx/pdu.js";
import type { Transaction } from "./agentx/responder.js";
import { Change, type Plan } from "./change.js";
import type { Subject, View } from "./mib/view.js";

/** Each try at finding the varbind to blame checks a whole config. */
const MAX_TRIES = 32;

/** A varbind that is sound in itself. */
export type Assignment = (change: Change) => void;

/** Throws an SnmpError that names the varbind at fault. */
export function prepareSet(
  { subject }: View,
  varbinds: readonly Varbind[],
  read: (varbind: Varbind) => Assignment,
): Transaction {
  const assignments = varbinds.map((varbind, at) => blaming(at + 1, () => read(varbind)));
  const gather = (count: number): Change => {
    const change = new Change(subject.managed.config);
    assignments.slice(0, count).forEach((assign, at) => blaming(at + 1, () => assign(change)));
    return change;
  };
  const change = gather(assignments.length);
  const plan = planOf(subject, change);
  if (!(plan instanceof SnmpError)) return transaction(subject, change, plan);

  // A constraint is on several objects. The one to blame is the first after which the request never recovers.
  plan.index = assignments.length;
  const earliest = Math.max(1, assignments.length - MAX_TRIES);
  while (plan.index > earliest && planOf(subject, gather(plan.index - 1)) instanceof SnmpError) plan.index--;
  throw plan;
}

function blaming<T>(index: number, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw Object.assign(refusalFor(error), { index });
  }
}

function refusalFor(error: unknown): SnmpError {
  if (error instanceof InputError) return new SnmpError("inconsistentValue", error.message);
  if (error instanceof SnmpError) return error;
  throw error;
}

function planOf(subject: Subject, change: Change): Plan | SnmpError {
  try {
    const plan = subject.olsrv2Switch.plan(change.edits(), change.olsrv2);
    const config = editSettings(subject.managed, plan.edits).config;
    if (change.enablesOlsrv2 && !hasUsableInterface(subject, config)) throw new InputError("no interface runs NHDP");
    return plan;
  } catch (error) {
    return refusalFor(error);
  }
}

function hasUsableInterface({ managed: { host } }: Subject, { interfaces }: Config): boolean {
  const devices = host.allInterfaces?.() ?? host.interfaces();
  return devices.some(({ name, up, addresses }) => up && addresses.length > 0 && interfaces.get(name)?.manet);
}

function transaction({ managed, olsrv2Switch }: Subject, { effects }: Change, plan: Plan): Transaction {
  let revert: (() => Promise<void>) | undefined;
  return {
    async commit() {
      const { waiting } = olsrv2Switch;
      const takeBack = plan.edits.length > 0 ? await applyWithUndo(managed, plan.edits) : undefined;
      olsrv2Switch.waiting = plan.waiting;
      for (const { apply } of effects) apply();
      managed.router.count("snmp.sets");
      revert = async () => {
        for (const effect of effects) effect.revert();
        await takeBack?.();
        olsrv2Switch.waiting = waiting;
      };
    },
    // A master asks for this after a failed commit too, when nothing has changed.
    undo: async () => revert?.(),
  };
}

/** Gives the way back, which fails rather than wipe out a change that has come since. */
async function applyWithUndo(managed: ManagedRouter, edits: readonly Edit[]): Promise<() => Promise<unknown>> {
  let before: Written, after: Written;
  await managed.replace((settings) => {
    const edited = editSettings(settings, edits);
    [before, after] = [settings.written, edited.written];
    return edited;
  });
  return () =>
    managed.replace((settings) => {
      if (settings.written !== after) throw new SnmpError("undoFailed", "another change has followed the set to undo");
      return editSettings(settings, [{ path: [], value: before }]);
    });
}
