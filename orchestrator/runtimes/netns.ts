// Nodes as bare network namespaces, whose daemons are the host's own programs.
import { MachineError, messageOf } from "../../daemon/input/errors.js";
import { Namespace } from "../machine/namespace.js";
import { nicenessFor } from "../machine/priority.js";
import type { PlannedNode } from "../model/topology.js";
import { HostSites } from "./linux/host-site.js";
import type { NodeRuntime, Sandbox } from "./linux/node-runtime.js";

export class NamespaceRuntime implements NodeRuntime {
  readonly sysctlsWritable = true;
  readonly namespaces: Namespace[] = [];
  private readonly sites: HostSites[] = [];

  build(nodes: readonly PlannedNode[], directoryOf: (node: PlannedNode) => string): Promise<Sandbox[]> {
    try {
      while (this.namespaces.length < nodes.length) this.namespaces.push(Namespace.create());
    } catch (error) {
      const made = `only ${this.namespaces.length} of ${nodes.length} nodes could be made (${messageOf(error)})`;
      throw new MachineError(`${made}; raise "ulimit -n" and user.max_net_namespaces, or use --runtime sim`);
    }
    const niceness = nicenessFor(nodes.length);
    const sandboxes = this.namespaces.map((namespace, index): Sandbox => {
      const directory = directoryOf(nodes[index]!);
      const sites = new HostSites(namespace, directory, niceness);
      this.sites.push(sites);
      return {
        namespace,
        host: sites.plain,
        siteFor: (router) => Promise.resolve(sites.of(router)),
        inStateDirectory: (work) => work(directory),
      };
    });
    return Promise.resolve(sandboxes);
  }

  async destroy(): Promise<void> {
    await Promise.all(this.sites.splice(0).map((sites) => sites.close()));
  }
}
