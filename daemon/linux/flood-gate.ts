// A flood from forged source addresses would fill the socket, and the kernel would then drop good packets with the bad.
// So while one lasts, a socket filter passes the sources that were known before it, and only a sample of the rest.
import type { Limit } from "../protocols/common/limit.js";
import type { Clock, Timer } from "../protocols/host/context.js";
import { type Address, type Family, prefixParts } from "../wire/address.js";
import type { Millis } from "../wire/time-value.js";
import { attachFilter, OP, type Program, RANDOM_OFFSET } from "./classic-bpf.js";

const WINDOW: Millis = 1000;

/** Packets from unknown sources in one window. Hundreds of routers that start together stay below it. */
const FLOOD = 1000;

const ONE_IN = 256;

const RECONSIDER_AFTER: Millis = 5000;
const FORGOTTEN_AFTER: Millis = 120_000;

export class FloodGate {
  private readonly known = new Map<Address, Millis>();
  private readonly newcomers = new Set<Address>();
  private probation: Address[] = [];
  private unknownPackets = 0;
  private windowEndsAt: Millis;
  private closed: Timer | undefined;

  /** `admitOnly` gets nothing when every source may pass again. */
  constructor(
    private readonly clock: Clock,
    private readonly limit: Limit,
    private readonly admitOnly: (sources: Address[] | undefined) => void,
  ) {
    this.windowEndsAt = clock.now() + WINDOW;
  }

  /** Whether to read a packet. Those that were queued before the gate closed have not met the filter. */
  admits(source: Address): boolean {
    if (this.known.has(source)) {
      this.known.set(source, this.clock.now());
      return true;
    }
    this.unknownPackets++;
    if (this.closed) return this.unknownPackets <= FLOOD / 4;
    this.newcomers.add(source);
    // A few sources are rate-limited one by one, and may be neighbours that have only just come.
    if (this.unknownPackets >= FLOOD && this.newcomers.size >= FLOOD / 10) this.shut();
    return true;
  }

  /** A window ends only when the socket is empty, so a reader that has fallen behind cannot miss a flood. */
  drained(): void {
    const now = this.clock.now();
    if (this.closed || now < this.windowEndsAt) return;
    // Many at once may be the start of a flood, which the next window will show.
    const many = this.newcomers.size >= FLOOD / 10;
    this.learn([...this.probation, ...(many ? [] : this.newcomers)], now);
    this.probation = many ? [...this.newcomers] : [];
    this.newcomers.clear();
    this.unknownPackets = 0;
    this.windowEndsAt = now + WINDOW;
  }

  stop(): void {
    this.closed?.cancel();
  }

  private learn(sources: readonly Address[], now: Millis): void {
    if (sources.length === 0) return;
    for (const [source, heardAt] of this.known) if (now - heardAt > FORGOTTEN_AFTER) this.known.delete(source);
    for (const source of sources) if (this.limit.allows(this.known.size + 1)) this.known.set(source, now);
  }

  private shut(): void {
    if (!this.closed) this.admitOnly([...this.known.keys()]);
    this.probation = [];
    this.newcomers.clear();
    this.unknownPackets = 0;
    this.closed = this.clock.after(RECONSIDER_AFTER, () => {
      if ((this.unknownPackets * ONE_IN * WINDOW) / RECONSIDER_AFTER >= FLOOD / 2) return this.shut();
      this.closed = undefined;
      this.unknownPackets = 0;
      this.admitOnly(undefined);
    });
  }
}

// The socket filter of a FloodGate.

/** From SKF_NET_OFF, where the IP header starts: the last four octets of the source address. */
const SOURCE_AT: Record<Family, number> = { ipv4: 0xfff0_0000 + 12, ipv6: 0xfff0_0000 + 20 };

const WHOLE_PACKET = 0xffff_ffff;

export function filterSources(socket: number, family: Family, sources: readonly Address[] | undefined): void {
  if (!sources) return attachFilter(socket, []);
  // A jump reaches at most 255 instructions, so each comparison has its own way out.
  const comparisons = sources.flatMap((source, index): Program => {
    const word = Buffer.from(prefixParts(source).bytes.subarray(-4)).readUInt32BE();
    return [[OP.ifEqual, word, { no: `after ${index}` }], [OP.finish, WHOLE_PACKET], `after ${index}`];
  });
  attachFilter(socket, [
    [OP.loadWord, SOURCE_AT[family]],
    ...comparisons,
    [OP.loadWord, RANDOM_OFFSET],
    [OP.ifAnyBit, ONE_IN - 1, { yes: "pass" }],
  ]);
}
