// What a subagent answers to each request (RFC 2741 §7.2.2 to §7.2.4).
import {
  compareOids,
  ErrorStatus,
  type Oid,
  type Outcome,
  type Pdu,
  PduType,
  type SearchRange,
  SnmpError,
  ValueType,
  type Varbind,
} from "./pdu.js";

/** Repetitions stop here, so that one request cannot hold up routing. A manager asks again for the rest. */
const MAX_IN_BULK = 512;

/** A set that has passed every check. */
export interface Transaction {
  commit(): Promise<void>;
  /** Does nothing unless it was committed. */
  undo(): Promise<void>;
}

/** The objects of one context. */
export interface Objects {
  get(name: Oid): Varbind;
  next(start: Oid, include: boolean): Varbind | undefined;
  /** Changes nothing. Throws an SnmpError unless all can be set together. */
  prepare(varbinds: readonly Varbind[]): Transaction;
}

/** Answers the search range at this position of its request. */
type Search = (range: SearchRange, at: number) => Varbind;

export class Responder {
  /** A master has one set at a time under way with each session. */
  private set: { id: number; transaction: Transaction } | undefined;
  /** The search range that is being answered, from 1, for an error to name (§7.2.3). */
  private position = 1;

  constructor(
    private readonly objectsIn: (context: string) => Objects | undefined,
    private readonly failed: (error: unknown) => void,
  ) {}

  /** Gives nothing where no response is due. */
  async answer(pdu: Pdu): Promise<Outcome | undefined> {
    if (pdu.type === PduType.CLEANUP_SET) return (this.set = undefined);
    this.position = 1;
    try {
      return { error: ErrorStatus.noError, index: 0, varbinds: await this.perform(pdu) };
    } catch (error) {
      this.failed(error);
      // Net-SNMP turns an error that names no varbind into genErr.
      if (pdu.type === PduType.COMMIT_SET) return { error: ErrorStatus.commitFailed, index: 1, varbinds: [] };
      if (pdu.type === PduType.UNDO_SET) return { error: ErrorStatus.undoFailed, index: 1, varbinds: [] };
      if (error instanceof SnmpError) return { error: ErrorStatus[error.status], index: error.index, varbinds: [] };
      return { error: ErrorStatus.genErr, index: this.position, varbinds: [] };
    }
  }

  /** The session is lost. A set that the master has not seen through is undone (§7.3.1). */
  async abandon(): Promise<void> {
    const { set } = this;
    this.set = undefined;
    await set?.transaction.undo().catch(this.failed);
  }

  private async perform(pdu: Pdu): Promise<Varbind[]> {
    const objects = this.objectsIn(pdu.context);
    if (!objects) throw new SnmpError("unsupportedContext");
    const search: Search = (range, at) => {
      this.position = at + 1;
      return pdu.type === PduType.GET ? objects.get(range.start) : successor(objects, range);
    };
    switch (pdu.type) {
      case PduType.GET:
      case PduType.GET_NEXT:
        return pdu.ranges.map(search);
      case PduType.GET_BULK:
        return bulk(search, pdu);
      case PduType.TEST_SET:
        this.set = undefined;
        this.set = { id: pdu.transactionId, transaction: objects.prepare(pdu.varbinds) };
        return [];
      case PduType.COMMIT_SET:
        await this.tested(pdu).commit();
        return [];
      case PduType.UNDO_SET: {
        const transaction = this.tested(pdu);
        // No CleanupSet need follow (§7.2.4.3).
        this.set = undefined;
        await transaction.undo();
        return [];
      }
      default:
        throw new SnmpError("parseError", `a master does not send PDUs of type ${pdu.type}`);
    }
  }

  private tested({ transactionId }: Pdu): Transaction {
    if (this.set?.id !== transactionId) throw new SnmpError("genErr", "no such set has been tested");
    return this.set.transaction;
  }
}

function successor(objects: Objects, { start, include, end }: SearchRange): Varbind {
  const found = objects.next(start, include);
  const inRange = found && (end.length === 0 || compareOids(found.name, end) < 0);
  return inRange ? found : { name: start, type: ValueType.END_OF_MIB_VIEW };
}

function bulk(search: Search, { ranges, nonRepeaters, maxRepetitions }: Pdu): Varbind[] {
  const varbinds = ranges.slice(0, nonRepeaters).map(search);
  let repeaters = ranges.slice(nonRepeaters);
  for (let round = 0; round < maxRepetitions && varbinds.length < MAX_IN_BULK; round++) {
    const found = repeaters.map((range, at) => search(range, nonRepeaters + at));
    varbinds.push(...found);
    if (found.every(({ type }) => type === ValueType.END_OF_MIB_VIEW)) break;
    repeaters = repeaters.map(({ end }, at) => ({ start: found[at]!.name, include: false, end }));
  }
  return varbinds;
}
