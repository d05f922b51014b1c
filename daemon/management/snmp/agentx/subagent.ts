// Keeps a session with the master open and the subtrees registered, whenever the master starts or restarts.
import type { Duplex } from "node:stream";
import { messageOf } from "../../../input/errors.js";
import { Alarm } from "../../../protocols/common/timers.js";
import type { Clock, Log, Timer } from "../../../protocols/host/context.js";
import { MalformedError } from "../../../wire/bytes.js";
import type { Millis } from "../../../wire/time-value.js";
import {
  type Body,
  closeBody,
  decodeHeader,
  decodePdu,
  encodePdu,
  notifyBody,
  openBody,
  PduStream,
  pingBody,
  registerBody,
  responseBody,
} from "./codec.js";
import { ErrorStatus, type Oid, type Outcome, type Pdu, PduType, ValueType, type Varbind } from "./pdu.js";
import type { Responder } from "./responder.js";

const RETRY_DELAY: Millis = 1000;
const PING_INTERVAL: Millis = 15_000;
const SNMP_TRAP_OID: Oid = [1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0];

export interface SubagentOptions {
  clock: Clock;
  log: Log;
  count(counter: string): void;
  /** Where the master is, for the log. */
  master: string;
  connect(): Duplex;
  contexts: readonly string[];
  subtrees: readonly Oid[];
  newResponder(): Responder;
}

export class Subagent {
  /** When the master's sysUpTime was zero, by our clock. */
  masterStartedAt: Millis = 0;
  private session: Session | undefined;
  private registered = false;
  private stopped = false;
  private lastProblem: string | undefined;
  /** For the next ping, or without a session the next attempt. */
  private readonly alarm: Alarm;

  constructor(private readonly options: SubagentOptions) {
    this.alarm = new Alarm(options.clock, () => void (this.session ? this.ping(this.session) : this.open()));
    void this.open();
  }

  /** Returns whether there is a master to take it. */
  notify(notification: Oid, varbinds: readonly Varbind[]): boolean {
    if (!this.registered) return false;
    const kind = { name: SNMP_TRAP_OID, type: ValueType.OBJECT_IDENTIFIER, datum: notification };
    void this.session!.ask(notifyBody([kind, ...varbinds])).then(({ error }) => {
      if (error !== ErrorStatus.noError)
        this.options.log("warn", `the AgentX master refused a notification (${error})`);
    });
    return true;
  }

  close(): void {
    this.stopped = true;
    this.alarm.cancel();
    this.session?.close();
  }

  private async open(): Promise<void> {
    const { options } = this;
    const { clock, contexts, subtrees } = options;
    const ended = (reason: string): void => this.ended(reason);
    const session = (this.session = new Session(options.connect(), clock, options.newResponder(), ended));
    const opened = await this.demand(session, "a session", openBody("manetd", RESPONSE_TIMEOUT / 1000));
    if (!opened) return;
    this.masterStartedAt = clock.now() - opened.sysUpTime * 10;
    for (const context of contexts) {
      for (const subtree of subtrees) {
        if (!(await this.demand(session, subtree.join("."), registerBody(context, subtree)))) return;
      }
    }
    this.registered = true;
    this.lastProblem = undefined;
    options.count("snmp.sessions");
    options.log("info", `SNMP is served through the AgentX master at ${options.master}`);
    this.alarm.setAt(clock.now() + PING_INTERVAL);
  }

  private async ping(session: Session): Promise<void> {
    if (await this.demand(session, "a ping", pingBody())) this.alarm.setAt(this.options.clock.now() + PING_INTERVAL);
  }

  /** Gives nothing if the session has ended, as a refusal makes it. */
  private async demand(session: Session, what: string, body: Body): Promise<Pdu | undefined> {
    const response = await session.ask(body);
    const { error } = response;
    if (error === ErrorStatus.duplicateRegistration) session.end(`another subagent serves ${what}`);
    else if (error !== ErrorStatus.noError) session.end(`the master refused ${what} with error ${error}`);
    return session === this.session ? response : undefined;
  }

  private ended(reason: string): void {
    const { clock, log, master } = this.options;
    this.session = undefined;
    this.registered = false;
    if (this.stopped) return;
    if (reason !== this.lastProblem) {
      const remedy = reason.includes("EACCES") ? 'see "agentXPerms"' : 'snmpd needs "master agentx"';
      log("warn", `no SNMP through ${master} (${reason}); trying again each second; ${remedy} in snmpd.conf`);
    }
    this.lastProblem = reason;
    this.alarm.setAt(clock.now() + RETRY_DELAY);
  }
}

// One connection to the master, with one session on it (RFC 2741 §7.1). They end together.

const RESPONSE_TIMEOUT: Millis = 10_000;

/** A master that reads nothing, or asks without waiting for answers, must not fill our memory. */
const MAX_UNSENT = 4 << 20;
const MAX_UNANSWERED = 1024;

class Session {
  private id: number | undefined;
  private packetId = 0;
  private ended = false;
  private readonly awaited = new Map<number, { resolve: (response: Pdu) => void; deadline: Timer }>();
  /** Requests are answered in turn, since a set takes a while. */
  private turn = Promise.resolve();
  private unanswered = 0;

  constructor(
    private readonly socket: Duplex,
    private readonly clock: Clock,
    private readonly responder: Responder,
    private readonly onEnd: (reason: string) => void,
  ) {
    const stream = new PduStream();
    socket.on("error", (error) => this.end(error.message));
    socket.on("close", () => this.end("the master has gone"));
    socket.on("data", (chunk: Buffer) => {
      try {
        for (const bytes of stream.push(chunk)) this.receive(bytes);
      } catch (error) {
        this.end(messageOf(error));
      }
    });
  }

  /** Gives the master's response. If the session ends first, that never comes. */
  ask(body: Body): Promise<Pdu> {
    return new Promise((resolve) => {
      if (this.ended) return;
      const deadline = this.clock.after(RESPONSE_TIMEOUT, () => this.end("the master does not answer"));
      const packetId = (this.packetId = (this.packetId % 0x7fff_ffff) + 1);
      this.awaited.set(packetId, { resolve, deadline });
      this.write(encodePdu(body, { sessionId: this.id ?? 0, transactionId: 0, packetId }));
    });
  }

  close(): void {
    if (this.id !== undefined) void this.ask(closeBody());
    this.end("closed");
  }

  end(reason: string): void {
    if (this.ended) return;
    this.ended = true;
    for (const { deadline } of this.awaited.values()) deadline.cancel();
    this.awaited.clear();
    this.socket.destroy();
    void this.turn.then(() => this.responder.abandon());
    this.onEnd(reason);
  }

  private receive(bytes: Uint8Array): void {
    const header = decodeHeader(bytes);
    if (header.type === PduType.RESPONSE) return this.takeResponse(parsed(bytes));
    if (++this.unanswered > MAX_UNANSWERED) return this.end("the master asks faster than it can be answered");
    this.turn = this.turn
      .then(async () => {
        // A set that the master has seen through must not be undone because the session ended just afterwards.
        if (this.ended && header.type !== PduType.CLEANUP_SET) return;
        const outcome = await this.outcomeOf(parsed(bytes));
        this.unanswered--;
        if (outcome) this.write(encodePdu(responseBody(outcome), header));
        if (header.type === PduType.CLOSE && header.sessionId === this.id) this.end("the master closed the session");
      })
      .catch((error: unknown) => this.end(messageOf(error)));
  }

  /** §7.2.2. */
  private async outcomeOf(request: Pdu | undefined): Promise<Outcome | undefined> {
    if (!request) return bare("parseError");
    if (request.sessionId !== this.id) return bare("notOpen");
    return request.type === PduType.CLOSE ? bare("noError") : this.responder.answer(request);
  }

  private takeResponse(response: Pdu | undefined): void {
    const request = response && this.awaited.get(response.packetId);
    if (!request) return;
    this.awaited.delete(response.packetId);
    request.deadline.cancel();
    // The first is to the Open PDU.
    this.id ??= response.sessionId;
    request.resolve(response);
  }

  private write(bytes: Uint8Array): void {
    if (this.socket.writableLength > MAX_UNSENT) this.end("the master does not read");
    if (!this.ended) this.socket.write(bytes);
  }
}

function bare(status: keyof typeof ErrorStatus): Outcome {
  return { error: ErrorStatus[status], index: 0, varbinds: [] };
}

function parsed(bytes: Uint8Array): Pdu | undefined {
  try {
    return decodePdu(bytes);
  } catch (error) {
    if (error instanceof MalformedError) return undefined;
    throw error;
  }
}
