// Stands for a manager and its master agent, beside a simulated router. Objects are written "name.index".
import { Agent } from "#daemon/management/snmp/agent.js";
import { isUnder } from "#daemon/management/snmp/agentx/oid.js";
import { ErrorStatus, PduType, ValueType } from "#daemon/management/snmp/agentx/pdu.js";
import { CATALOG } from "#daemon/management/snmp/mib/catalog.js";
import { NOTIFICATIONS } from "#daemon/management/snmp/notifier.js";
import { formatAddress, prefixParts } from "#daemon/wire/address.js";

export const octetsOf = (address) => prefixParts(address).bytes;
export const indexOf = (address) =>
  [address.includes(":") ? 2 : 1, octetsOf(address).length, ...octetsOf(address)].join(".");

export function float(value) {
  const octets = Buffer.alloc(4);
  octets.writeFloatBE(value);
  return octets;
}

function parseName(written) {
  const [label, ...index] = written.split(".");
  const { oid, column } = CATALOG.find(({ name }) => name === label);
  return { name: [...oid, ...index.map(Number)], type: column.syntax.type };
}

export function oidOf(written) {
  return parseName(written).name;
}

function describe({ name: oid, type, datum }) {
  const object = CATALOG.find((candidate) => isUnder(oid, candidate.oid));
  let value = datum;
  if (object.name === "nhdpIfName") value = Buffer.from(datum).toString();
  else if (object.name.endsWith("Quality")) value = Buffer.from(datum).readFloatBE();
  else if (datum instanceof Uint8Array) value = formatAddress(datum);
  return { object: object.name, index: oid.slice(object.oid.length).join("."), oid, type, datum, value };
}

export class Manager {
  /** As `{ name, time, ...values by object }`. */
  notifications = [];
  masterStartedAt = 0;

  constructor(managed) {
    this.managed = managed;
    this.agent = new Agent(managed, managed.config.snmp, {
      startedAt: () => this.masterStartedAt,
      notify: (oid, varbinds) => {
        const name = Object.keys(NOTIFICATIONS).find((key) => NOTIFICATIONS[key].oid === oid);
        const values = Object.fromEntries(varbinds.map(describe).map(({ object, value }) => [object, value]));
        return this.notifications.push({ name, time: managed.host.clock.now(), ...values }) > 0;
      },
    });
    this.responder = this.agent.newResponder();
  }

  /** The master's sysUpTime. */
  get ticks() {
    return (this.managed.host.clock.now() - this.masterStartedAt) / 10;
  }

  ask(type, fields = {}) {
    return this.responder.answer({ type: PduType[type], context: "", transactionId: 1, ...fields });
  }

  /** Gives nothing for an instance that does not exist. */
  async get(written, context = "") {
    const { varbinds } = await this.ask("GET", { context, ranges: [{ start: oidOf(written) }] });
    return varbinds[0].datum === undefined ? undefined : describe(varbinds[0]).value;
  }

  async walk(root = [1], context = "") {
    const found = [];
    for (let start = root; ;) {
      const { varbinds } = await this.ask("GET_NEXT", { context, ranges: [{ start, include: false, end: [] }] });
      start = varbinds[0].name;
      if (varbinds[0].type === ValueType.END_OF_MIB_VIEW || !isUnder(start, root)) return found;
      found.push(describe(varbinds[0]));
    }
  }

  /** Values by index. */
  async column(name, context) {
    return Object.fromEntries((await this.walk(oidOf(name), context)).map(({ index, value }) => [index, value]));
  }

  async values(name, context) {
    return (await this.walk(oidOf(name), context)).map(({ value }) => value);
  }

  /** The first step of a set. Gives "noError", or the error and the position of its varbind. */
  async test(values, context = "") {
    const varbinds = Object.entries(values).map(([written, value]) => ({
      ...parseName(written),
      ...(value.type ? value : { datum: value }),
    }));
    return outcomeOf(await this.ask("TEST_SET", { context, varbinds }));
  }

  async set(values, context = "") {
    const tested = await this.test(values, context);
    const outcome = tested === "noError" ? outcomeOf(await this.ask("COMMIT_SET", { context })) : tested;
    await this.ask("CLEANUP_SET", { context });
    return outcome;
  }

  /** Gives those of one name that have come since the last call. */
  take(name) {
    const taken = this.notifications.filter((notification) => notification.name === name);
    this.notifications = this.notifications.filter((notification) => notification.name !== name);
    return taken;
  }
}

export function outcomeOf({ error, index }) {
  const name = Object.keys(ErrorStatus).find((key) => ErrorStatus[key] === error);
  return error === 0 ? name : `${name} at ${index}`;
}
