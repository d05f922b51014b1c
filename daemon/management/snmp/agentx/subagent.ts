// Keeps a session with the master open and the subtrees registered, whenever the master starts or restarts.
import type { Duplex } from "node:stream";
import { Alarm } from "../../../protocols/common/timers.js";
import type { Clock, Log } from "../../../protocols/host/context.js";
import type { Millis } from "../../../wire/time-value.js";
import { type Body, notifyBody, openBody, pingBody, registerBody } from "./encode.js";
import type { Oid } from "./oid.js";
import { ErrorStatus, type Pdu, ValueType, type Varbind } from "./pdu.js";
import type { Responder } from "./responder.js";
import { PATIENCE, Session } from "./session.js";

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
  private lastTrouble: string | undefined;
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
    const opened = await this.demand(session, "a session", openBody("manetd", PATIENCE / 1000));
    if (!opened) return;
    this.masterStartedAt = clock.now() - opened.sysUpTime * 10;
    for (const context of contexts) {
      for (const subtree of subtrees) {
        if (!(await this.demand(session, subtree.join("."), registerBody(context, subtree)))) return;
      }
    }
    this.registered = true;
    this.lastTrouble = undefined;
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
    if (reason !== this.lastTrouble) {
      const remedy = reason.includes("EACCES") ? 'see "agentXPerms"' : 'snmpd needs "master agentx"';
      log("warn", `no SNMP through ${master} (${reason}); trying again each second; ${remedy} in snmpd.conf`);
    }
    this.lastTrouble = reason;
    this.alarm.setAt(clock.now() + RETRY_DELAY);
  }
}
