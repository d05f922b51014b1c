// Simulated routers that between them keep every kind of state, and their state files.
import { join } from "node:path";
import { StateFile } from "#daemon/linux/state-file.js";
import { startLab } from "#orchestrator/api/index.js";
import { addressesOf } from "../autoconf.js";

const diskOf = (lab, node) => lab.labState.testbed.node(node).machine.disk;

function stateFile(directory, node) {
  return new StateFile(join(directory, node), (_, message) => {
    throw new Error(message);
  });
}

/** Runs the scenario's steps, which start the routers. `prepare` gets the lab before that. */
export async function runRouters(file, steps, seed, prepare = () => {}) {
  const lab = await startLab(file, { runtime: "sim", seed });
  try {
    prepare(lab);
    for (const step of steps) await lab.act(step);
    const describe = async (node) => {
      const { counters, values } = diskOf(lab, node);
      const answers = {};
      for (const { table } of await lab.ask(node, "tables")) answers[table] = await lab.ask(node, table);
      return [node, { addresses: addressesOf(lab, node).sort(), counters, values, answers }];
    };
    return Object.fromEntries(await Promise.all([...lab.plan.nodes.keys()].map(describe)));
  } finally {
    await lab.close();
  }
}

export function saveState(directory, node, { counters, values }) {
  const file = stateFile(directory, node);
  file.save(counters);
  for (const [name, value] of values) file.saveValue(name, value);
}

/** The node's daemon reads what it has not written itself from the file. Gives the names that it asks for. */
export function mountState(lab, directory, node) {
  const file = stateFile(directory, node);
  const disk = diskOf(lab, node);
  const asked = new Set();
  disk.counters = file.load();
  disk.values = new (class extends Map {
    get = (name) => (asked.add(name), this.has(name) ? super.get(name) : file.loadValue(name));
  })();
  return asked;
}
