// Tells a neighbour's new HELLOs and packets from replays, which pass for as long as their time is within the window.
// It goes only by what an ICV covers, and so gives the numbers by which a link may be measured.
import { readTimes } from "../../protocols/common/message-times.js";
import { addSequence, LONGEST_GAP, sequenceDistance } from "../../protocols/common/sequence.js";
import type { Reception } from "../../protocols/host/context.js";
import { ByteReader } from "../../wire/bytes.js";
import { readPlainTlvs } from "../../wire/rfc5444/decode.js";
import type { RawMessage, Tlv } from "../../wire/rfc5444/model.js";
import type { Millis } from "../../wire/time-value.js";
import type { Authenticator } from "./authenticator.js";
import { helloNumberIn } from "./hello-number.js";

/** Only a holder of a key can add one, unless the ICVs leave out the source address. */
const SENDERS_REMEMBERED = 4096;

/** Of an interval. Jitter only shortens one, but a timer may be a little late. */
const LATENESS = 0.1;

/** The newest that has come from one sender. */
interface Latest {
  /** In the ticks of its TIMESTAMP. */
  time: number;
  sequenceNumber: number;
  run?: number | undefined;
  formerRun?: number | undefined;
  /** When the next was promised, by a HELLO that has no number. */
  interval?: Millis | undefined;
}

/** With no number, it is let in but not counted. */
type Verdict = "replayed" | { sequenceNumber: number | undefined };

/** It outlives the Authenticator, so that a reload forgets nothing. What it is given must have passed that. */
export class ReplayGuard {
  private readonly hellos = new Senders();
  private readonly packets = new Senders();

  /** For a packet that has an ICV of its own. */
  isNewPacket(reception: Reception, authenticator: Authenticator): boolean {
    const { sequenceNumber, tlvs = [] } = reception.packet;
    if (sequenceNumber === undefined) return true;
    const time = authenticator.timeIn(tlvs);
    const latest = this.packets.get(reception);
    const elapsed = latest ? authenticator.timeSince(latest.time, time) : Infinity;
    const isNew = elapsed > 0 || (elapsed === 0 && follows(sequenceNumber, latest!));
    if (isNew) this.packets.set(reception, { time, sequenceNumber });
    return isNew;
  }

  judgeHello(hello: RawMessage, reception: Reception, authenticator: Authenticator): Verdict {
    const tlvs = readPlainTlvs(new ByteReader(hello.bytes, hello.bodyOffset));
    const time = authenticator.timeIn(tlvs);
    const latest = this.hellos.get(reception);
    const elapsed = latest ? authenticator.timeSince(latest.time, time) : Infinity;
    const number = helloNumberIn(tlvs);
    if (!number) {
      if (elapsed < 0) return "replayed";
      // Within one tick, a replay looks just like the next HELLO.
      if (elapsed === 0) return { sequenceNumber: undefined };
      const sequenceNumber = latest ? addSequence(latest.sequenceNumber, hellosSent(latest, elapsed)) : 0;
      const interval = intervalOf(hello, tlvs, authenticator.tick);
      return this.hellos.set(reception, { time, sequenceNumber, interval });
    }
    const { run, sequenceNumber } = number;
    const sameRun = run === latest?.run;
    const restarted = !sameRun && elapsed === 0 && run !== latest?.formerRun;
    if (!(elapsed > 0 || restarted || (sameRun && follows(sequenceNumber, latest)))) return "replayed";
    const formerRun = sameRun ? latest.formerRun : latest?.run;
    // Its clock may have been set back a little, and what it sent before that must stay old.
    return this.hellos.set(reception, { time: elapsed < 0 ? latest!.time : time, sequenceNumber, run, formerRun });
  }
}

function follows(sequenceNumber: number, latest: Latest): boolean {
  const ahead = sequenceDistance(sequenceNumber, latest.sequenceNumber);
  return ahead > 0 && ahead <= LONGEST_GAP;
}

// A sender that does not number its HELLOs still signs when it sent each, and when the next is due.

function intervalOf({ header }: RawMessage, tlvs: Tlv[], tick: Millis): Millis {
  const { interval, validity } = readTimes({ ...header, tlvs, addresses: [] });
  return Math.ceil((interval ?? validity) / tick) * tick;
}

function hellosSent({ interval }: Latest, elapsed: Millis): number {
  if (interval === undefined || elapsed === Infinity) return 1;
  return Math.min(LONGEST_GAP, Math.max(1, Math.ceil(elapsed / interval - LATENESS)));
}

/** By interface and source address. When it is full, the sender that has been silent for longest is forgotten. */
class Senders {
  private readonly latest = new Map<string, Latest>();

  get(reception: Reception): Latest | undefined {
    return this.latest.get(keyOf(reception));
  }

  set(reception: Reception, entry: Latest): Latest {
    const { latest } = this;
    const key = keyOf(reception);
    if (!latest.delete(key) && latest.size >= SENDERS_REMEMBERED) latest.delete(latest.keys().next().value!);
    latest.set(key, entry);
    return entry;
  }
}

const keyOf = ({ interfaceName, source }: Reception): string => `${interfaceName} ${source}`;
