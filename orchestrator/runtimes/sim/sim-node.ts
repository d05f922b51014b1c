import { InputError } from "../../../daemon/input/errors.js";
import { answerCommand } from "../../../daemon/management/commands.js";
import { formatLog, limitedLog } from "../../../daemon/management/log.js";
import { ManagedRouter } from "../../../daemon/management/managed-router.js";
import type { Settings } from "../../../daemon/management/written-settings.js";
import type { Config } from "../../../daemon/router/config.js";
import type { SavedCounters } from "../../../daemon/router/host.js";
import type { LoadedProtocol } from "../../../daemon/router/registry.js";
import type { Address, Prefix } from "../../../daemon/wire/address.js";
import { LL_MANET_ROUTERS, MANET_IP_PROTOCOL, MANET_UDP_PORT } from "../../../daemon/wire/code-points.js";
import { type IpPacket, UDP_HEADER, UDP_PROTOCOL, uint16At } from "../../../daemon/wire/ip-packet.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import { DISCARD_PORT } from "../../medium/traffic-kinds.js";
import { randomStream } from "../../model/random.js";
import type { CommandResult } from "../../model/result.js";
import type { PlannedInterface, PlannedNode, StaticRoute } from "../../model/topology.js";
import type { PreparedRouter } from "../../routers/driver.js";
import type { InterfaceChange, TestbedEvents, TestbedNode } from "../common/testbed.js";
import { readPingCommand, runSimPing } from "./sim-ping.js";
import { SIM_FACILITIES } from "./sim-facilities.js";
import type { SimNetwork } from "./sim-flows.js";
import { type Machine, type ManetPacket, SimHost } from "./sim-host.js";
import { SimKernel } from "./sim-kernel.js";
import { SimLog } from "./sim-log.js";
import { SimPolicy } from "./sim-policy.js";
import type { SimLinkLayer } from "./sim-link-layer.js";
import { sendUdp } from "./sim-sockets.js";
import { SimStack } from "./sim-stack.js";

export interface SimWorld extends SimNetwork {
  links: SimLinkLayer;
  seed: number;
  events: TestbedEvents;
  /** One for the whole lab: hundreds of routers hear the same TC, and would each decode it and keep a copy. */
  decodeCaches: Map<string, object>;
  protocolsFor(config: Config): LoadedProtocol[];
  broadcast(sender: PlannedInterface, packet: ManetPacket): void;
}

export class SimNode implements TestbedNode {
  readonly kernel: SimKernel;
  readonly stack: SimStack;
  /** For tests that look inside a protocol. */
  daemon: ManagedRouter<SimHost> | undefined;
  private readonly machine: Machine;
  private readonly lines = new SimLog();
  /** What the daemon's config file would hold. */
  private file: Settings | undefined;

  constructor(
    readonly plan: PlannedNode,
    private readonly world: SimWorld,
  ) {
    const { clock } = world;
    this.kernel = new SimKernel(plan, world.events);
    this.kernel.setForwarding(plan.gateway === undefined);
    this.stack = new SimStack(plan, this.kernel, clock, world.links);
    this.stack.listeners.add((packet, interfaceName) => {
      const routing = routingPacketIn(packet);
      if (routing) this.receive(interfaceName, routing);
    });
    this.machine = {
      clock,
      stack: this.stack,
      kernel: this.kernel,
      policy: new SimPolicy(this.kernel, clock),
      random: randomStream(world.seed, `router ${plan.name}`),
      decodeCaches: world.decodeCaches,
      disk: { counters: {}, values: new Map() },
      broadcast: (name, packet) =>
        world.broadcast(
          plan.interfaces.find((own) => own.name === name)!,
          packet,
        ),
      log: limitedLog({
        clock,
        settings: () => (this.daemon ?? this.file!).config.log,
        suppressed: () => this.daemon?.router.count("log.suppressed"),
        write: (level, message, fields) => {
          const { format } = (this.daemon ?? this.file!).config.log;
          this.lines.write(formatLog(format, { time: (clock.now() / 1000).toFixed(3), level, message, fields }));
        },
      }),
    };
  }

  receive(interfaceName: string, packet: ManetPacket): void {
    this.daemon?.host.receive(interfaceName, packet);
  }

  startRouter({ simulated, written }: PreparedRouter): Promise<void> {
    this.file = { config: simulated!, written: written! };
    this.daemon = new ManagedRouter(
      new SimHost(this.machine, simulated!, SIM_FACILITIES),
      this.file,
      this.world.protocolsFor(simulated!),
      (config) => Promise.resolve(this.world.protocolsFor(config)),
      () => this.file!,
    );
    return Promise.resolve();
  }

  stopRouter(how: "stop" | "kill"): Promise<void> {
    if (how === "stop") this.daemon?.router.stop();
    else this.daemon?.router.abandon();
    this.daemon = undefined;
    return Promise.resolve();
  }

  freezeRouter(frozen: boolean): void {
    this.daemon?.host.freeze(frozen);
  }

  reloadRouter({ simulated, written }: PreparedRouter): Promise<void> {
    const daemon = this.daemon!;
    const file = (this.file = { config: simulated!, written: written! });
    daemon.host.clock.after(0, () => {
      if (this.daemon !== daemon) return;
      try {
        daemon.adopt(file, this.world.protocolsFor(simulated!));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        daemon.noteRefusal(error);
      }
    });
    return Promise.resolve();
  }

  saveCounters(counters: SavedCounters): void {
    Object.assign(this.machine.disk.counters, counters);
  }

  loseState(): void {
    this.machine.disk = { counters: {}, values: new Map() };
  }

  changeInterface(target: PlannedInterface, change: InterfaceChange): Promise<void> {
    this.kernel.changeInterface(target, change);
    return Promise.resolve();
  }

  changeAddress(interfaceName: string, action: "add" | "remove", address: Prefix): void {
    this.kernel.changeAddress(interfaceName, action, address);
  }

  changeRoute(action: "add" | "remove", route: StaticRoute): void {
    this.kernel.changeRoute(action, route);
  }

  run(command: readonly string[], timeout: Millis, signal: AbortSignal): Promise<CommandResult> {
    return runSimPing(this.world, { from: this.plan.name, command: readPingCommand(command), timeout, signal });
  }

  sendDiscoveryProbe(address: Address): void {
    sendUdp(this.stack, { address, port: DISCARD_PORT }, new Uint8Array(0));
  }

  ask(command: string, words?: readonly unknown[]): Promise<unknown> {
    if (!this.daemon) throw new Error(`the router of ${this.plan.name} is not running`);
    return answerCommand(this.daemon, command, words);
  }

  usage(): undefined {
    return undefined;
  }

  log(): string {
    return this.lines.text();
  }
}

/** What a daemon's socket would get of a packet that was sent as a frame, rather than through a channel. */
function routingPacketIn({
  family,
  source,
  destination,
  protocol,
  bytes,
  payloadAt,
}: IpPacket): ManetPacket | undefined {
  if (destination !== LL_MANET_ROUTERS[family]) return undefined;
  if (protocol === MANET_IP_PROTOCOL) return { transport: "ip", source, bytes: bytes.subarray(payloadAt) };
  if (protocol !== UDP_PROTOCOL || uint16At(bytes, payloadAt + 2) !== MANET_UDP_PORT) return undefined;
  return { transport: "udp", source, bytes: bytes.subarray(payloadAt + UDP_HEADER) };
}
