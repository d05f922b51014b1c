// Nodes as bare network namespaces, whose daemons are the host's own programs.
import { MachineError, messageOf } from "../../daemon/input/errors.js";
import { Namespace } from "../machine/namespace.js";
import { nicenessFor } from "../machine/priority.js";
import type { PlannedNode } from "../model/topology.js";
import { type NodeRuntime, type Sandbox, startOnHost } from "./linux/node-runtime.js";

export class NamespaceRuntime implements NodeRuntime {
  readonly sysctlsWritable = true;
  readonly namespaces: Namespace[] = [];

  build(nodes: readonly PlannedNode[]): Promise<Sandbox[]> {
    try {
      while (this.namespaces.length < nodes.length) this.namespaces.push(Namespace.create());
    } catch (error) {
      const made = `only ${this.namespaces.length} of ${nodes.length} nodes could be made (${messageOf(error)})`;
      throw new MachineError(`${made}; raise "ulimit -n" and user.max_net_namespaces, or use --runtime sim`);
    }
    const niceness = nicenessFor(nodes.length);
    return Promise.resolve(
      this.namespaces.map((namespace) => ({ namespace, start: (daemon) => startOnHost(namespace, daemon, niceness) })),
    );
  }

  destroy(): Promise<void> {
    return Promise.resolve();
  }
}
