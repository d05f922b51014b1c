// The nodes and the hub that one machine has, and what the controller is told of them.
import { mkdirSync } from "node:fs";
import { realClock } from "../../../../daemon/linux/real-clock.js";
import type { LabDirectory } from "../../../machine/lab-directory.js";
import { type PlannedInterface, type PlannedNode } from "../../../model/topology.js";
import type { PreparedRouter } from "../../../routers/driver.js";
import type { TestbedEvents } from "../../common/testbed.js";
import { wallTime } from "../../linux/capture/timestamps.js";
import { KernelTestbed } from "../../linux/kernel-testbed.js";
import type { Remote } from "../channel.js";
import { KernelFeed } from "../kernel-feed.js";
import {
  type BuildRequest,
  type ControllerCalls,
  type SentLink,
  type SentRouter,
  shippedFiles,
  type Sync,
} from "../lab-protocol.js";
import { GrowingFiles } from "./growing-files.js";
import { PodRuntime } from "./pod-runtime.js";
import { Tunnels } from "./tunnels.js";

/** Of Ethernet devices, for a lab that has no interface. */
const LEAST_MTU = 68;

/** A program finds itself on the image's PATH, and its working directory need not be in the image. */
export function routerOf({ launch, ...router }: SentRouter): PreparedRouter {
  const { command, containerCommand = command, workingDirectory } = launch;
  if (workingDirectory !== undefined && router.image === undefined) mkdirSync(workingDirectory, { recursive: true });
  return {
    ...router,
    configFiles: [],
    networks: [],
    relays: true,
    launch: () => ({ ...launch, command: containerCommand }),
  };
}

export class LabShare {
  readonly testbed: KernelTestbed;
  readonly tunnels: Tunnels;
  /** Of the whole lab. */
  readonly ports: Map<number, PlannedInterface>;
  private readonly nodes: Map<string, PlannedNode>;
  private readonly feed = new KernelFeed(() => realClock.now());
  private readonly hasModems: boolean;
  /** Once the nodes are there. */
  private files: GrowingFiles | undefined;

  constructor(
    private readonly request: BuildRequest,
    directory: LabDirectory,
    private readonly captureTo: string,
    private readonly controller: Remote<ControllerCalls>,
  ) {
    const { seed, backend, machine, images } = request;
    const interfaces = request.nodes.flatMap(([node]) => node.interfaces);
    const nodes = new Map(request.nodes.flatMap(([node, holder]) => (holder === machine ? [[node.name, node]] : [])));
    const routers = new Map([...request.routers].map(([name, router]) => [name, routerOf(router)]));
    this.nodes = nodes;
    this.ports = new Map(interfaces.map((own) => [own.port, own]));
    this.hasModems = interfaces.some(({ modem }) => modem);
    const share = { seed, backend, nodes, routers };
    this.testbed = new KernelTestbed("kubernetes", share, new PodRuntime(images), directory, this.events());
    this.tunnels = new Tunnels(
      this.testbed.hub.namespace,
      interfaces.reduce((most, { mtu }) => Math.max(most, mtu), LEAST_MTU),
    );
  }

  async build(): Promise<void> {
    const { testbed, tunnels, nodes, request, controller } = this;
    const { captureEpoch } = request;
    const capture =
      captureEpoch === undefined
        ? undefined
        : { out: this.captureTo, shift: captureEpoch + realClock.now() - wallTime() };
    await testbed.build(new AbortController().signal, capture);
    await tunnels.create(request.peers);
    const portsOn = (machine: number): PlannedInterface[] =>
      request.nodes.flatMap(([node, holder]) => (holder === machine ? node.interfaces : []));
    await testbed.hub.join(new Map([...tunnels.devices].map(([machine, tunnel]) => [tunnel, portsOn(machine)])));
    tunnels.listen();
    const { radios } = testbed;
    if (radios) {
      for (const far of testbed.hub.remote.keys()) radios.learn(far, {});
      radios.onRoutersChanged = (own) =>
        void controller.radioChanged.asEvent(own.port, { prefixes: radios.prefixesOf(own) });
    }
    for (const { name, number } of nodes.values()) this.feed.noteWhole(number, testbed.node(name).kernel);
    this.files = new GrowingFiles(shippedFiles(nodes, (name) => testbed.node(name).logFile, capture?.out));
  }

  sync(): Sync {
    const { testbed, feed } = this;
    testbed.sync();
    const [at, batch] = [realClock.now(), feed.isEmpty ? undefined : feed.take()];
    return { at, batch, ...this.files!.take(), neighborTables: testbed.neighborTables() };
  }

  async finishCapture(): Promise<void> {
    await this.testbed.finishCapture();
    this.files!.mark();
  }

  async setLinks(links: readonly SentLink[]): Promise<void> {
    const { testbed, ports } = this;
    const updates = links.map((link) => ({ ...link, from: ports.get(link.from)!, to: ports.get(link.to)! }));
    await testbed.setLinks(updates);
    testbed.radios?.setLinks(updates);
  }

  private events(): TestbedEvents {
    const { controller, feed, nodes } = this;
    const announce = (): void => void (feed.isEmpty && controller.changed.asEvent());
    return {
      stamp: () => 0,
      asOf: (_, deliver) => deliver(),
      routeChanged: () => undefined,
      tableChanged: (name, place, destination, routes) => {
        if (!this.files) return;
        announce();
        feed.noteRoutes(nodes.get(name)!.number, place, destination, routes);
      },
      interfacesChanged: (name) => {
        if (!this.files) return;
        const [{ number, interfaces }, { kernel }] = [nodes.get(name)!, this.testbed.node(name)];
        announce();
        feed.noteState(number, kernel);
        this.testbed.radios?.interfacesChanged(interfaces);
        for (const own of this.hasModems ? interfaces : []) {
          const up = kernel.interfaces.some((found) => found.name === own.name && found.up);
          void controller.radioChanged.asEvent(own.port, { up });
        }
      },
      failed: (message, node) => void controller.failed.asEvent(message, node),
      warn: (message) => void controller.warn.asEvent(message),
      overloaded: (part, message) => void controller.overloaded.asEvent(part, message),
    };
  }
}
