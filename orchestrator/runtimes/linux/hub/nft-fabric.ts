// The fabric of the nftables back end.
import type { ResultPromise } from "execa";
import { AF, libc, openSocket, SOCK } from "../../../../daemon/linux/libc.js";
import type { Namespace } from "../../../machine/namespace.js";
import { requireProgram } from "../../../machine/programs.js";
import { runTool, spawnIn, toolFailure } from "../../../machine/spawn.js";
import { inUserNamespace } from "../../../machine/user-namespace.js";
import type { Direction, PlannedInterface } from "../../../model/topology.js";
import { askForMarks } from "./delay-line/frame-reader.js";
import {
  type Capabilities,
  type Fabric,
  type LinkChanges,
  type LinkTable,
  planImpairments,
  type PortCounter,
  remoteNeighbors,
  type RemotePorts,
  type Tunnel,
} from "./fabric.js";
import * as nft from "./nft-rules.js";

/** In a user namespace nft cannot enlarge its socket's buffer, and a transaction must fit the default one. */
const UNPRIVILEGED_STATEMENTS = 250;

interface CounterListing {
  nftables: { counter?: { name: string; packets: number; bytes: number } }[];
}

function canReadMarks(): boolean {
  let can = false;
  libc.close(openSocket(AF.INET, SOCK.DGRAM, 0, (socket) => (can = askForMarks(socket))));
  return can;
}

export class NftFabric implements Fabric {
  private readonly transactionSize = inUserNamespace() ? UNPRIVILEGED_STATEMENTS : Infinity;
  private readonly standby: NftStandby;
  /** New kernels let no user namespace rewrite a frame, and old ones cannot show the delay line a mark. */
  private readonly labelsByMark: boolean;
  private hasTable = false;

  constructor(
    private readonly namespace: Namespace,
    private readonly links: LinkTable,
    private readonly remote: RemotePorts,
    private readonly capabilities: Capabilities,
  ) {
    this.standby = new NftStandby(namespace);
    this.labelsByMark = inUserNamespace() && namespace.enter(canReadMarks);
  }

  /** A link's chain names its receiver by index, and so outlasts the removal of either port. */
  async addPorts(ports: readonly PlannedInterface[]): Promise<void> {
    await this.commit([...(this.hasTable ? [] : [nft.addTable()]), ...ports.map(nft.addPort)]);
    this.hasTable = true;
  }

  removePort(port: PlannedInterface): Promise<void> {
    return this.commit([nft.removePort(port)]);
  }

  addTunnels(tunnels: readonly Tunnel[]): Promise<void> {
    return this.commit([nft.addTunnels(tunnels)]);
  }

  async change({ open, closed, senders }: LinkChanges): Promise<void> {
    const { links, remote } = this;
    const endsHere = ({ to }: Direction): boolean => !remote.has(to);
    await this.commit([
      ...open
        .filter(endsHere)
        .map((link) => nft.setDirection(link, planImpairments(link.settings, this.capabilities), this.labelsByMark)),
      ...[...senders].map((from) => {
        const receivers = [...links.get(from)!.keys()].filter((to) => !remote.has(to));
        const neighbors = nft.setNeighbors(from, receivers, remoteNeighbors(links, remote, from));
        return remote.has(from) ? [...nft.addRemotePort(from), ...neighbors] : neighbors;
      }),
      ...closed.filter(endsHere).map(nft.removeDirection),
    ]);
  }

  async counters(): Promise<PortCounter[]> {
    const listing = await runTool(this.namespace, ["nft", "--json", "list", "counters"]);
    const { nftables } = JSON.parse(listing) as CounterListing;
    return nftables.flatMap(({ counter }) =>
      counter ? [{ ...nft.readCounterName(counter.name), packets: counter.packets, bytes: counter.bytes }] : [],
    );
  }

  close(): Promise<void> {
    return this.standby.close();
  }

  /** Each group takes effect at once or not at all, and so does the whole where the kernel lets it. */
  private async commit(groups: string[][]): Promise<void> {
    const transactions: string[][] = [];
    for (const group of groups) {
      if (!transactions[0] || transactions.at(-1)!.length + group.length > this.transactionSize) transactions.push([]);
      transactions.at(-1)!.push(...group);
    }
    for (const statements of transactions) await this.standby.commit(statements);
  }
}

// An `nft` that is already running when it is needed, since starting a process takes longer than a link may take to
// change. It commits when its input ends, so each transaction uses one up.

type Waiting = ResultPromise<{ stdout: "ignore" }>;

class NftStandby {
  private readonly command = [requireProgram("nft"), "--file", "-"];
  private waiting: Waiting | undefined;

  constructor(private readonly namespace: Namespace) {}

  /** One transaction at a time. */
  async commit(statements: readonly string[]): Promise<void> {
    const child = this.waiting ?? this.start();
    this.waiting = undefined;
    child.stdin.end(`${statements.join("\n")}\n`);
    const { failed, stderr, shortMessage } = await child;
    if (failed) throw toolFailure("nft", stderr || (shortMessage ?? ""));
    this.waiting = this.start();
  }

  async close(): Promise<void> {
    this.waiting?.kill("SIGKILL");
    await this.waiting;
  }

  private start(): Waiting {
    return spawnIn(this.namespace, this.command, { stdout: "ignore" });
  }
}
