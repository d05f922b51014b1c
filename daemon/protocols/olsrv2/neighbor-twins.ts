// Two routers with one originator address that are close together may hear nothing of each other, since the routers
// between them see no need to relay. Those routers can tell.
import type { Address, Prefix } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { SEQUENCE_SPACE, sequenceDistance } from "../common/sequence.js";
import { Alarm, EXPIRED } from "../common/timers.js";
import type { ProtocolContext } from "../host/context.js";
import type { HelloExtension } from "../nhdp/extension.js";
import type { NeighborStates, Peer } from "./neighbor-state.js";

// Twins that are both our neighbours look like one router whose packet numbers take turns between two series.

/** Loss and reordering move a packet's number by less. */
const SERIES_GAP = 256;

/** A restart begins a new series too, but the old one never goes on. */
const TURNS_NEEDED = 3;

const MAX_ROUTERS = 1024;
const MAX_ADDRESSES = 32;
const LONGEST_BELIEF: Millis = 120_000;

interface Series {
  interfaceName: string;
  source: Address;
  number: number;
  /** Nothing if they are too many to keep. */
  addresses: readonly Prefix[] | undefined;
}

export class NeighborTwins implements HelloExtension {
  /** By originator address. */
  private readonly heard = new Map<Address, { last: Series; other?: Series; turns: number; until: Millis }>();
  private readonly expiry: Alarm;

  constructor(private readonly context: ProtocolContext) {
    this.expiry = new Alarm(context.clock, () => this.update());
  }

  readonly inspect: HelloExtension["inspect"] = (hello, { interfaceName, source, packet }) => {
    const { originator } = hello.message;
    const { sequenceNumber: number } = packet;
    if (originator === undefined || number === undefined) return undefined;
    const addresses = hello.senderAddresses.length <= MAX_ADDRESSES ? hello.senderAddresses : undefined;
    const series = { interfaceName, source, number, addresses };
    const known = this.heard.get(originator);
    if (!known) {
      if (this.heard.size >= MAX_ROUTERS) this.heard.clear();
      this.heard.set(originator, { last: series, turns: 0, until: EXPIRED });
      return undefined;
    }
    if (!mayBeOneRouter(known.last, series)) {
      const now = this.context.clock.now();
      const returns = known.other && now < known.until && continues(known.other, series);
      known.turns = returns ? known.turns + 1 : now < known.until ? known.turns : 0;
      known.until = now + 2 * Math.min(hello.validity, LONGEST_BELIEF);
      known.other = known.last;
      if (returns && known.turns === TURNS_NEEDED) this.update();
    }
    known.last = series;
    return undefined;
  };

  private update(): void {
    const { context } = this;
    const twins = [...this.heard].filter(
      ([, { turns, until }]) => turns >= TURNS_NEEDED && until > context.clock.now(),
    );
    this.expiry.setAt(Math.min(...twins.map(([, { until }]) => until)));
    context.setProblems(
      "twins",
      twins.map(([originator]) => ({
        kind: "duplicate-originator",
        message: `two neighbours have the originator address ${originator}, which breaks routes; give one of them another`,
      })),
    );
  }
}

function continues(earlier: Series, { interfaceName, source, number }: Series): boolean {
  const distance = sequenceDistance(number, earlier.number);
  return (
    earlier.interfaceName === interfaceName &&
    earlier.source === source &&
    Math.min(distance, SEQUENCE_SPACE - distance) < SERIES_GAP
  );
}

/** Each of a router's interfaces has its own series, but lists the addresses of the others. */
function mayBeOneRouter(earlier: Series, later: Series): boolean {
  if (earlier.interfaceName === later.interfaceName && earlier.source === later.source)
    return continues(earlier, later);
  if (!earlier.addresses || !later.addresses) return true;
  return earlier.addresses.includes(later.source) || later.addresses.includes(earlier.source);
}

// Where one twin is our neighbour and the other a neighbour's, that neighbour reports a symmetric link of which our twin
// knows nothing.

const SEARCH_INTERVAL: Millis = 30_000;

/** Longer than one end of a link outlives the other. */
const LASTING: Millis = 2 * SEARCH_INTERVAL;

interface OneSidedLink {
  /** The neighbour that reports it. */
  witness: Address;
  witnessAddresses: readonly Prefix[];
  since: Millis;
}

export class HiddenTwins implements HelloExtension {
  /** By the originator address of the end that does not report it. */
  private oneSided = new Map<Address, OneSidedLink>();
  private searchedAt = EXPIRED;

  constructor(
    private readonly context: ProtocolContext,
    private readonly states: NeighborStates,
  ) {}

  /** Any word of the witness shows that the two do hear each other. */
  readonly inspect: HelloExtension["inspect"] = ({ message: { originator }, reports }) => {
    const link = this.oneSided.size > 0 && originator !== undefined && this.oneSided.get(originator);
    if (link && link.witnessAddresses.some((address) => reports.has(address))) this.oneSided.delete(originator);
    return undefined;
  };

  /** With a HELLO, so that the search needs no timer. */
  readonly decorate: HelloExtension["decorate"] = () => {
    const now = this.context.clock.now();
    if (now < this.searchedAt + SEARCH_INTERVAL) return;
    this.searchedAt = now;
    const peers = this.states.peers();
    const earlier = this.oneSided;
    this.oneSided = new Map();
    for (const peer of peers) {
      const known = earlier.get(peer.originator);
      const witnesses = peers.filter(
        (other) =>
          reports(other, peer.originator) && !other.neighbor.addresses.some((address) => reports(peer, address)),
      );
      const [first] = witnesses;
      if (known && witnesses.some(({ originator }) => originator === known.witness))
        this.oneSided.set(peer.originator, known);
      else if (first)
        this.oneSided.set(peer.originator, {
          witness: first.originator,
          witnessAddresses: first.neighbor.addresses,
          since: now,
        });
    }
    const lasting = [...this.oneSided].filter(([, { since }]) => now - since >= LASTING);
    this.context.setProblems(
      "hidden twins",
      lasting.map(([originator, { witness }]) => ({
        kind: "duplicate-originator",
        message: `the originator address ${originator} of a neighbour belongs to a router beyond ${witness} too, which breaks routes; give one of them another`,
      })),
    );
  };
}

function reports({ links }: Peer, address: Prefix): boolean {
  return links.some(({ link }) => link.twoHops.has(address));
}
