// Nodes in an agent's pod: bare namespaces, where a daemon from an image gets a view of its own of that image's files.
import { readlinkSync } from "node:fs";
import { MachineError } from "../../../../daemon/input/errors.js";
import { entryOf } from "../../../../daemon/protocols/common/collections.js";
import type { Namespace } from "../../../machine/namespace.js";
import { environmentOf, otherProcesses } from "../../../machine/processes.js";
import type { CommandResult } from "../../../model/result.js";
import type { PlannedNode } from "../../../model/topology.js";
import type { Launch } from "../../../routers/driver.js";
import type { Entrance } from "../../common/testbed.js";
import { HostSite } from "../../linux/host-site.js";
import {
  type CommandRequest,
  type Daemon,
  hasProgram,
  type NodeEnvironment,
  type Sandbox,
  type Site,
} from "../../linux/node-runtime.js";
import { NamespaceRuntime } from "../../netns.js";
import { COMPANION_VARIABLE } from "../companions.js";

/** What the image says of itself shows in its container's process. */
interface Companion {
  pid: number;
  environment: Record<string, string>;
  workingDirectory: string;
}

/** These are the cluster's, and not the image's. */
const ADDED_VARIABLE = new RegExp(`^(KUBERNETES_\\w+|HOSTNAME|${COMPANION_VARIABLE})=`);

function findCompanion(image: string, index: number): Companion {
  const pid = otherProcesses().find((one) => environmentOf(one).includes(`${COMPANION_VARIABLE}=${index}`));
  if (pid === undefined) throw new MachineError(`the container of the image "${image}" has ended`);
  const variables = environmentOf(pid).flatMap((variable) => {
    const [, name, value = ""] = /^([^=]+)=(.*)$/s.exec(variable) ?? [];
    return name === undefined || ADDED_VARIABLE.test(variable) ? [] : [[name, value] as const];
  });
  return { pid, environment: Object.fromEntries(variables), workingDirectory: readlinkSync(`/proc/${pid}/cwd`) };
}

export class PodRuntime extends NamespaceRuntime {
  private readonly companions: Map<string, Companion>;

  constructor(images: readonly string[]) {
    super();
    this.companions = new Map(images.map((image, index) => [image, findCompanion(image, index)]));
  }

  override async build(nodes: readonly PlannedNode[], directoryOf: (node: PlannedNode) => string): Promise<Sandbox[]> {
    return (await super.build(nodes, directoryOf)).map((sandbox, index) => {
      const sites = new Map<string, Site>();
      const ofImage = (kind: string, image: string): Site => {
        const companion = this.companions.get(image);
        if (!companion)
          throw new MachineError(`a lab on a cluster has only the images that its scenario uses, and not "${image}"`);
        return new CompanionSite(companion, sandbox.host, sandbox.namespace, directoryOf(nodes[index]!), kind);
      };
      return {
        ...sandbox,
        siteFor: async (router, launch) => {
          const { kind, image } = router;
          return image === undefined
            ? sandbox.siteFor(router, launch)
            : entryOf(sites, kind, () => ofImage(kind, image));
        },
      };
    });
  }
}

/** A command is the image's if that has it, and otherwise the agent's. */
class CompanionSite implements Site {
  private readonly inside: HostSite;
  private launch: Launch | undefined;

  constructor(
    private readonly companion: Companion,
    private readonly host: Site,
    namespace: Namespace,
    directory: string,
    kind: string,
  ) {
    this.inside = new HostSite(namespace, directory, kind, 0, companion.pid);
  }

  install(launch: Launch): Promise<void> {
    const { companion } = this;
    this.launch = launch;
    return this.inside.install({
      ...launch,
      placedFiles: launch.placedFiles ?? {},
      workingDirectory: launch.workingDirectory ?? companion.workingDirectory,
      environment: { ...companion.environment, ...launch.environment },
      inheritsEnvironment: false,
    });
  }

  start(environment: NodeEnvironment, logPath: string): Promise<Daemon> {
    return this.inside.start(environment, logPath);
  }

  entranceFor(program: string, environment: NodeEnvironment): Entrance {
    return this.siteOf(program).entranceFor(program, this.withOwn(environment));
  }

  run(request: CommandRequest, environment: NodeEnvironment): Promise<CommandResult> {
    return this.siteOf(request.command[0]!).run(request, this.withOwn(environment));
  }

  private withOwn(environment: NodeEnvironment): NodeEnvironment {
    return { ...environment, ...this.launch?.environment, PATH: environment.PATH! };
  }

  private siteOf(program: string): Site {
    const { pid, environment } = this.companion;
    const { PATH = "" } = { ...environment, ...this.launch?.environment };
    const isPlaced = Object.hasOwn(this.launch?.placedFiles ?? {}, program);
    return isPlaced || hasProgram(pid, PATH.split(":"), program) ? this.inside : this.host;
  }
}
