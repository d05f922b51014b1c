// Nodes in containers. A node begins with one, of the image that its first daemon needs, and that holds its network.
// A daemon from another image gets a second container in the same network.
import { setTimeout } from "node:timers/promises";
import type Docker from "dockerode";
import pLimit from "p-limit";
import { InputError, MachineError, messageOf } from "../../../daemon/input/errors.js";
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import { Namespace } from "../../machine/namespace.js";
import type { PlannedNode } from "../../model/topology.js";
import type { Launch, PreparedRouter } from "../../routers/driver.js";
import { everyRouter, type Plan } from "../../scenario/plan.js";
import { HostSites } from "../linux/host-site.js";
import type { NodeRuntime, Sandbox, Site } from "../linux/node-runtime.js";
import { type ContainerPlan, createContainer, type Membership, removeContainer } from "./container.js";
import { type RunningContainer, startContainer } from "./container.js";
import { copyInto, filesOf, ImageSite, portableSleeper, type Sleeper } from "./image-site.js";
import { ensureImage, hasImage } from "./image.js";
import { NodeSite, requireManetd } from "./node-site.js";
import { pullIfMissing } from "./pull.js";

/** The engine gets no faster with more. */
const REQUESTS_AT_ONCE = 6;

/** A container that is running, and has yet to be told of the node's network. */
interface Started {
  running: RunningContainer;
  siteOn(host: Site): Site;
}

/** What a container is made for. `key` is the same for daemons that can share one. */
interface Purpose {
  key: string;
  start(member: Membership): Promise<Started>;
}

export class DockerRuntime implements NodeRuntime {
  readonly sysctlsWritable = false;
  readonly namespaces: Namespace[] = [];
  private readonly containers: Docker.Container[] = [];
  private readonly held: { close(): Promise<void> | void }[] = [];
  private readonly limit = pLimit(REQUESTS_AT_ONCE);
  /** By the host's programs that each has. */
  private readonly nodeImages = new Map<string, Promise<string>>();
  private readonly imageConfigs = new Map<string, Promise<Docker.ImageInspectInfo["Config"]>>();
  private readonly programs: string[];
  private manetdCheck: Promise<void> | undefined;
  private sleeper: Promise<Sleeper> | undefined;

  constructor(
    private readonly docker: Docker,
    private readonly labId: string,
    private readonly plan: Plan,
    private readonly givenImage: string | undefined,
  ) {
    this.programs = [...new Set(everyRouter(plan).flatMap(({ programs }) => programs?.() ?? []))];
  }

  async build(
    nodes: readonly PlannedNode[],
    directoryOf: (node: PlannedNode) => string,
    signal: AbortSignal,
  ): Promise<Sandbox[]> {
    if (nodes.some(({ name }) => this.plan.routers.get(name)?.image === undefined)) await this.nodeImage(this.programs);
    let failure: unknown;
    // Every request is seen to its end, or a container could appear after the lab had been removed.
    const sandboxes = await Promise.all(
      nodes.map((node) =>
        this.limit(async () => {
          if (failure || signal.aborted) return undefined;
          return this.sandbox(node, directoryOf(node)).catch((error: unknown) => void (failure ??= error));
        }),
      ),
    );
    signal.throwIfAborted();
    if (failure instanceof InputError) throw failure;
    if (failure)
      throw new MachineError(`Docker could not make a node: ${messageOf(failure)}; --runtime netns needs no Docker`);
    return sandboxes as Sandbox[];
  }

  async destroy(): Promise<void> {
    // A daemon's container may still be on its way.
    while (this.limit.activeCount + this.limit.pendingCount > 0) await setTimeout(20);
    for (const held of this.held.splice(0)) await held.close();
    const outcomes = await Promise.allSettled(
      this.containers.map((container) => this.limit(() => removeContainer(container))),
    );
    const refused = outcomes.find((outcome) => outcome.status === "rejected");
    if (refused)
      throw new MachineError(
        `Docker could not remove a container: ${messageOf(refused.reason)}; run "manetlab clean" later`,
      );
  }

  private async sandbox(node: PlannedNode, directory: string): Promise<Sandbox> {
    const router = this.plan.routers.get(node.name);
    const first =
      router?.image === undefined
        ? this.ofNodeImage(node, directory)
        : this.ofUsersImage(node, directory, router, router.launch(directory));
    const name = `manet${this.labId}-${node.number}-${node.name.replace(/[^\w.-]/g, "_")}`;
    const started = await first.start({ name });
    if (router?.simulated) await (this.manetdCheck ??= requireManetd(started.running));
    const namespace = Namespace.open(`/proc/${started.running.pid}/ns/net`);
    this.namespaces.push(namespace);
    const hosts = new HostSites(namespace, directory);
    this.held.push(hosts);
    const sites = new Map([[first.key, started.siteOn(hosts.plain)]]);
    const join = async (purpose: Purpose): Promise<Site> => {
      const joined = await purpose.start({ joins: started.running.container.id }).catch((error: unknown) => {
        throw new MachineError(`Docker could not make a container for ${node.name}: ${messageOf(error)}`);
      });
      return entryOf(sites, purpose.key, () => joined.siteOn(hosts.plain));
    };
    return {
      namespace,
      host: hosts.plain,
      siteFor: async (next, launch) => {
        if (next.image === undefined && !launch.containerCommand) return hosts.of(next);
        const purpose =
          next.image === undefined
            ? this.ofNodeImage(node, directory, next.programs?.())
            : this.ofUsersImage(node, directory, next, launch);
        return sites.get(purpose.key) ?? this.limit(() => join(purpose));
      },
      inStateDirectory: (work) => {
        const site = sites.get(this.ofNodeImage(node, directory).key);
        if (!(site instanceof NodeSite)) throw new Error(`manetd has not yet run on ${node.name}`);
        return site.inDirectory(work);
      },
    };
  }

  /** A step of a running lab may bring a daemon whose program the scenario did not need. */
  private ofNodeImage(node: PlannedNode, directory: string, needed: readonly string[] = []): Purpose {
    const programs = [...new Set([...this.programs, ...needed])];
    return {
      key: `:${programs.join(":")}`,
      start: async (member) => {
        const image = await this.nodeImage(programs);
        const container = await this.create(node, { image, sleeper: ["sleep"], scratch: directory }, member);
        const running = await startContainer(this.docker, container);
        const siteOn = (host: Site): Site => {
          const site = new NodeSite(running, directory, host, this.limit);
          this.held.push(site);
          return site;
        };
        return { running, siteOn };
      },
    };
  }

  private ofUsersImage(node: PlannedNode, directory: string, router: PreparedRouter, launch: Launch): Purpose {
    const { docker } = this;
    const image = router.image!;
    return {
      key: router.kind,
      start: async (member) => {
        const config = await entryOf(this.imageConfigs, image, async () => {
          await pullIfMissing(docker, image, () => undefined);
          return (await docker.getImage(image).inspect()).Config;
        });
        const sleeper = await (this.sleeper ??= portableSleeper());
        const container = await this.create(node, { image, sleeper: sleeper.command }, member);
        await copyInto(container, [...sleeper.files, ...filesOf(launch, directory)]);
        const running = await startContainer(docker, container);
        return { running, siteOn: (host) => new ImageSite(running, config, directory, launch, host, this.limit) };
      },
    };
  }

  private nodeImage(programs: readonly string[]): Promise<string> {
    const { docker, givenImage } = this;
    return entryOf(this.nodeImages, programs.join(":"), async () => {
      if (givenImage === undefined) return ensureImage(docker, programs);
      if (await hasImage(docker, givenImage)) return givenImage;
      throw new MachineError(`Docker has no image "${givenImage}"; build it or pull it first`);
    });
  }

  private async create(
    { name: node }: PlannedNode,
    plan: Omit<ContainerPlan, "labId" | "node">,
    member: Membership,
  ): Promise<Docker.Container> {
    const container = await createContainer(this.docker, { ...plan, labId: this.labId, node }, member);
    this.containers.push(container);
    return container;
  }
}
