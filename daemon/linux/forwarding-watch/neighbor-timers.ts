// How soon the kernel gives up on a neighbour, for each interface (struct ndtmsg). Left alone it takes up to a minute.
// These are the values under /proc/sys/net/*/neigh, but netlink reaches them in a container too.
import type { ProbeTiming } from "../../protocols/host/forwarding-watch.js";
import type { Family } from "../../wire/address.js";
import { attribute, attributesOf, type Request } from "../netlink/message.js";
import type { NetlinkSocket } from "../netlink/socket.js";
import { SOCKADDR } from "../socket-address.js";

const RTM_NEIGHTBL = { GET: 66, SET: 67 } as const;
const NDTMSG = 4;
const NDTA = { NAME: 1, PARAMETERS: 6 } as const;
const NDTPA = { IFINDEX: 1, REACHABLE: 4, RETRANSMIT: 5, DELAY: 7, UNICAST_PROBES: 10, MULTICAST_PROBES: 11 } as const;
const TABLE_NAME = { ipv4: "arp_cache", ipv6: "ndisc_cache" } as const;

function milliseconds(type: number, time: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(Math.round(time)));
  return attribute(type, bytes);
}

export class NeighborTimers {
  /** By interface index, the attributes that put things back. */
  private readonly originals = new Map<number, Buffer[]>();
  private readonly header: Buffer;

  constructor(
    private readonly netlink: NetlinkSocket,
    private readonly family: Family,
    private readonly timing: ProbeTiming,
  ) {
    this.header = Buffer.of(SOCKADDR[family].domain, 0, 0, 0);
  }

  /** Restores the others, and passes over one that lacks the family. Throws a SystemError if the kernel refuses. */
  apply(indices: readonly number[]): void {
    this.restore(indices);
    if (indices.every((index) => this.originals.has(index))) return;
    const { trusted, interval, delay, probes } = this.timing;
    const wanted = [
      milliseconds(NDTPA.REACHABLE, trusted),
      milliseconds(NDTPA.RETRANSMIT, interval),
      milliseconds(NDTPA.DELAY, delay),
      attribute(NDTPA.UNICAST_PROBES, probes),
      attribute(NDTPA.MULTICAST_PROBES, probes),
    ];
    for (const { body } of this.netlink.dump(RTM_NEIGHTBL.GET, this.header)) {
      const present = attributesOf(attributesOf(body, NDTMSG).get(NDTA.PARAMETERS) ?? Buffer.alloc(0), 0);
      const index = present.get(NDTPA.IFINDEX)?.readUInt32LE() ?? 0;
      if (!indices.includes(index) || this.originals.has(index)) continue;
      const types = wanted.map((one) => one.readUInt16LE(2));
      this.originals.set(
        index,
        types.map((type) => attribute(type, present.get(type)!)),
      );
      this.netlink.perform([this.request(index, wanted)], "set the neighbour timers");
    }
  }

  /** An interface may have gone, so a refusal means nothing. */
  restore(except: readonly number[] = []): void {
    for (const [index, attributes] of this.originals) {
      if (except.includes(index)) continue;
      this.netlink.attempt([this.request(index, attributes)], "restore the neighbour timers");
      this.originals.delete(index);
    }
  }

  private request(index: number, parameters: Buffer[]): Request {
    const name = attribute(NDTA.NAME, TABLE_NAME[this.family]);
    const nested = attribute(NDTA.PARAMETERS, [attribute(NDTPA.IFINDEX, index), ...parameters]);
    return { type: RTM_NEIGHTBL.SET, flags: 0, body: Buffer.concat([this.header, name, nested]) };
  }
}
