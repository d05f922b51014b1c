// The messages of one family on one interface, and the packets of one link.
import { sequenceDistance } from "../../../protocols/common/sequence.js";
import type { HelloDraft } from "../../../protocols/nhdp/messages.js";

/** A larger step in packet numbers is a restart rather than loss, as it is to DAT (RFC 7779 §7.1). */
const LARGEST_GAP = 256;

class MessageCounts {
  triggered = 0;
  periodic = 0;
  forwarded = 0;
  sentOctets = 0;
  received = 0;
  receivedOctets = 0;

  get sent(): number {
    return this.triggered + this.periodic + this.forwarded;
  }

  noteSent(why: "triggered" | "periodic" | "forwarded", sizes: readonly number[]): void {
    this[why] += sizes.length;
    for (const size of sizes) this.sentOctets += size;
  }

  noteReceived(size: number): void {
    this.received++;
    this.receivedOctets += size;
  }
}

export class InterfaceCounts {
  readonly hello = new MessageCounts();
  readonly tc = new MessageCounts();
  readonly advertised = { symmetric: 0, heard: 0, lost: 0, selectors: 0 };

  /** A neighbour counts once, however many addresses it has. The Lost Neighbor Set knows only addresses. */
  noteAdvertised({ neighbors: entries }: HelloDraft): void {
    const kinds = { symmetric: new Set<object>(), heard: new Set<object>(), lost: new Set<object>() };
    for (const entry of entries) {
      const { symmetricNeighbor, link } = entry;
      if (symmetricNeighbor) kinds.symmetric.add(symmetricNeighbor);
      else kinds[link?.status === "heard" ? "heard" : "lost"].add(link?.neighbor ?? link ?? entry);
    }
    for (const kind of ["symmetric", "heard", "lost"] as const) this.advertised[kind] += kinds[kind].size;
  }
}

export class PacketCounts {
  received = 0;
  missed = 0;
  private lastNumber: number | undefined;

  note(sequenceNumber: number | undefined): void {
    this.received++;
    if (sequenceNumber === undefined) return;
    const step = sequenceDistance(sequenceNumber, this.lastNumber ?? sequenceNumber);
    if (step > 1 && step <= LARGEST_GAP) this.missed += step - 1;
    this.lastNumber = sequenceNumber;
  }
}
