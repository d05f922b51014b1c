// The `onLink` facility in the simulator: cables that lose nothing, each from a node to its radio. TLS is agreed on
// or refused, but nothing is encrypted and no certificate is read.
import type { Clock } from "../../../daemon/protocols/core/context.js";
import type { OpenFacility } from "../../../daemon/protocols/core/facilities.js";
import {
  type Accept,
  closingTogether,
  type DatagramOptions,
  type DatagramReceiver,
  type Endpoint,
  GTSM_HOP_LIMIT,
  type ListenOptions,
  type OnLink,
  type Stream,
  type StreamEvents,
} from "../../../daemon/protocols/core/on-link.js";
import { type Address, type Family, familyOf } from "../../../daemon/wire/address.js";
import type { Millis } from "../../../daemon/wire/time-value.js";

const CABLE_DELAY: Millis = 0.1;
const FIRST_FREE_PORT = 32_768;

/** One end of a cable. */
export class SimPlug {
  readonly sockets = new Map<string, DatagramOptions & { receive: DatagramReceiver }>();
  readonly listeners = new Set<ListenOptions & { accept: Accept }>();
  /** Whose timers bring what arrives here, so that it waits while a daemon is frozen. */
  clock: Clock | undefined;
  /** What this end's packets arrive with. A test may lower it. */
  hopLimit = GTSM_HOP_LIMIT;
  other!: SimPlug;
  private lastPort = FIRST_FREE_PORT;

  private constructor(readonly addresses: readonly Address[]) {}

  static cable(near: readonly Address[], far: readonly Address[]): [SimPlug, SimPlug] {
    const [one, other] = [new SimPlug(near), new SimPlug(far)];
    [one.other, other.other] = [other, one];
    return [one, other];
  }

  freePort(): number {
    return ++this.lastPort;
  }

  addressIn(family: Family): Address {
    const address = this.addresses.find((own) => familyOf(own) === family);
    if (address === undefined) throw new Error("cannot send: network is unreachable");
    return address;
  }

  deliver(work: () => void): void {
    this.other.clock?.after(CABLE_DELAY, work);
  }

  /** As the receiver's kernel would, this drops what has come too far. */
  deliverSegment(work: () => void): void {
    if (this.hopLimit === GTSM_HOP_LIMIT) this.deliver(work);
  }
}

class SimStream implements Stream {
  far: SimStream | undefined;
  events!: StreamEvents;
  open = true;

  constructor(private readonly plug: SimPlug) {}

  write(bytes: Uint8Array): void {
    if (this.open) this.tell((events) => events.received(bytes));
  }

  close(reason = "the peer closed the connection"): void {
    if (this.open) this.tell((events) => events.closed(reason));
    this.open = false;
  }

  tell(what: (events: StreamEvents) => void): void {
    this.plug.deliverSegment(() => this.far?.open && what(this.far.events));
  }
}

export function openSimOnLink(
  clock: Clock,
  plugs: ReadonlyMap<string, SimPlug>,
  table: Pick<OnLink, "neighbors" | "solicit">,
): OpenFacility<"onLink"> {
  const plugAt = (name: string): SimPlug => {
    const plug = plugs.get(name);
    if (!plug) throw new Error(`no modem is attached to ${name}`);
    plug.clock = clock;
    return plug;
  };
  return closingTogether({
    ...table,
    openDatagrams(options, receive) {
      const plug = plugAt(options.interfaceName);
      const { family, serves } = options;
      const from = { address: plug.addressIn(family), port: serves?.port ?? plug.freePort() };
      plug.sockets.set(`${family} ${from.port}`, { ...options, receive });
      return {
        send(bytes, { address, port }) {
          const { hopLimit, other } = plug;
          plug.deliver(() => {
            const socket = other.sockets.get(`${family} ${port}`);
            if (socket?.serves?.address === address || other.addresses.includes(address))
              socket?.receive(bytes, from, hopLimit);
          });
          return undefined;
        },
        close: () => void plug.sockets.delete(`${family} ${from.port}`),
      };
    },
    connect: (name, to, tls, events) => connect(plugAt(name), to, tls !== undefined, events),
    listen(options, accept) {
      const { listeners } = plugAt(options.interfaceName);
      const listener = { ...options, accept };
      listeners.add(listener);
      return { close: () => void listeners.delete(listener) };
    },
  });
}

function connect(plug: SimPlug, to: Endpoint, tls: boolean, events: StreamEvents): Stream {
  const family = familyOf(to.address);
  const from = { address: plug.addressIn(family), port: plug.freePort() };
  const [client, server] = [new SimStream(plug), new SimStream(plug.other)];
  [client.far, server.far] = [server, client];
  client.events = events;
  server.events = { opened() {}, received() {}, closed() {} };
  plug.deliverSegment(() => {
    if (!plug.other.addresses.includes(to.address)) return;
    const listener = [...plug.other.listeners].find((one) => one.family === family && one.port === to.port);
    if (!listener) return server.close("connection refused");
    if ((listener.tls !== undefined) !== tls) return server.close("only one end speaks TLS");
    server.tell((far) => far.opened());
    server.events = listener.accept(server, from);
    if (server.open) server.events.opened();
  });
  return client;
}
