// What AgentX PDUs say (RFC 2741 §5 and §6), as far as a subagent sends or receives them.

export const AGENTX_VERSION = 1;
export const HEADER_LENGTH = 20;

export const PduType = {
  OPEN: 1,
  CLOSE: 2,
  REGISTER: 3,
  GET: 5,
  GET_NEXT: 6,
  GET_BULK: 7,
  TEST_SET: 8,
  COMMIT_SET: 9,
  UNDO_SET: 10,
  CLEANUP_SET: 11,
  NOTIFY: 12,
  PING: 13,
  RESPONSE: 18,
} as const;

export const Flag = { NON_DEFAULT_CONTEXT: 0x08, NETWORK_BYTE_ORDER: 0x10 } as const;

export const ValueType = {
  INTEGER: 2,
  OCTET_STRING: 4,
  NULL: 5,
  OBJECT_IDENTIFIER: 6,
  IP_ADDRESS: 64,
  COUNTER32: 65,
  /** And Unsigned32, which is the same on the wire. */
  GAUGE32: 66,
  TIME_TICKS: 67,
  OPAQUE: 68,
  COUNTER64: 70,
  NO_SUCH_OBJECT: 128,
  NO_SUCH_INSTANCE: 129,
  END_OF_MIB_VIEW: 130,
} as const;

/** SNMP's own (RFC 3416 §3), and from 256 on those of AgentX. */
export const ErrorStatus = {
  noError: 0,
  genErr: 5,
  wrongType: 7,
  wrongLength: 8,
  wrongValue: 10,
  noCreation: 11,
  inconsistentValue: 12,
  commitFailed: 14,
  undoFailed: 15,
  notWritable: 17,
  inconsistentName: 18,
  notOpen: 257,
  unsupportedContext: 262,
  duplicateRegistration: 263,
  parseError: 266,
} as const;

export type Datum = number | Uint8Array | Oid;

export interface Varbind {
  name: Oid;
  type: number;
  /** NULL and the three exceptions have none. */
  datum?: Datum;
}

/** An empty `end` is no bound. */
export interface SearchRange {
  start: Oid;
  include: boolean;
  end: Oid;
}

export interface Header {
  type: number;
  sessionId: number;
  transactionId: number;
  packetId: number;
}

export interface Outcome {
  error: number;
  /** Of the varbind at fault, from 1. */
  index: number;
  varbinds: Varbind[];
}

/** From the master. Fields that its type does not have are empty or zero. */
export interface Pdu extends Header, Outcome {
  /** "" is the default one. */
  context: string;
  ranges: SearchRange[];
  nonRepeaters: number;
  maxRepetitions: number;
  sysUpTime: number;
}

/** A request is answered with an error. The message is for the log. */
export class SnmpError extends Error {
  override name = "SnmpError";

  constructor(
    readonly status: keyof typeof ErrorStatus,
    message: string = status,
    public index = 0,
  ) {
    super(message);
  }
}

export type Oid = readonly number[];

/** In the order of a walk: a name comes before every name that it begins. */
export function compareOids(a: Oid, b: Oid): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) if (a[at] !== b[at]) return a[at]! - b[at]!;
  return a.length - b.length;
}

export function isUnder(oid: Oid, root: Oid): boolean {
  return root.every((part, at) => oid[at] === part);
}
