// Datagrams and streams with a peer on the same link, under the Generalized TTL Security Mechanism (RFC 5082): all
// leaves with a hop limit of 255. An interface is named as the system names it, and need not be in the config.
import type { Address, Family } from "../../wire/address.js";
import { type Closable, OpenParts } from "./closable.js";
import type { Mac, Refusal } from "./packets.js";

export const GTSM_HOP_LIMIT = 255;

export interface Endpoint {
  address: Address;
  port: number;
}

export interface DatagramOptions {
  interfaceName: string;
  family: Family;
  /** A group and port to listen on. Without them, the system chooses a port, and only answers are heard. */
  serves?: Endpoint;
}

/** The receiver checks the hop limit, so that it can count what fails. */
export type DatagramReceiver = (bytes: Uint8Array, sender: Endpoint, hopLimit: number) => void;

export interface DatagramSocket extends Closable {
  send(bytes: Uint8Array, to: Endpoint): Refusal;
}

/** The paths of PEM files, which are read for each connection and each listener. */
export interface TlsFiles {
  /** Who must have signed the peer's certificate. A server without it asks for none. */
  ca?: string;
  cert?: string;
  key?: string;
  /** What a server's certificate must be for. Without it, any that `ca` has signed will do. */
  name?: string;
}

/** A segment whose hop limit is below 255 never reaches a stream. Closing it lets what was written leave first. */
export interface Stream extends Closable {
  write(bytes: Uint8Array): void;
}

/** None is called from within a call to the facility, or after `close`. */
export interface StreamEvents {
  /** It may be written to. With TLS, the peer has been authenticated. */
  opened(): void;
  received(bytes: Uint8Array): void;
  /** It must still be closed at this end. */
  closed(reason: string): void;
}

export interface ListenOptions {
  interfaceName: string;
  family: Family;
  port: number;
  tls?: TlsFiles;
}

export type Accept = (stream: Stream, peer: Endpoint) => StreamEvents;

/** Whatever opens something throws if the interface cannot be used just now. */
export interface OnLink extends NeighborResolution {
  openDatagrams(options: DatagramOptions, receive: DatagramReceiver): DatagramSocket;
  connect(interfaceName: string, to: Endpoint, tls: TlsFiles | undefined, events: StreamEvents): Stream;
  listen(options: ListenOptions, accept: Accept): Closable;
}

export interface NeighborResolution {
  /** What ARP and neighbour discovery have found. */
  neighbors(interfaceName: string): Map<Address, Mac>;
  /** Has the system look for a neighbour, which `neighbors` gives once it has answered. */
  solicit(interfaceName: string, address: Address): void;
}

/** Keeps track of what is open, so that closing the facility closes the rest. */
export function closingTogether(inner: OnLink): OnLink & Closable {
  const open = new OpenParts();
  const trackStream = (stream: Stream): Stream => ({ write: (bytes) => stream.write(bytes), close: open.add(stream) });
  return {
    ...inner,
    openDatagrams(options, receive) {
      const socket = inner.openDatagrams(options, receive);
      return { send: (bytes, to) => socket.send(bytes, to), close: open.add(socket) };
    },
    connect: (interfaceName, to, tls, events) => trackStream(inner.connect(interfaceName, to, tls, events)),
    listen: (options, accept) => ({
      close: open.add(inner.listen(options, (stream, peer) => accept(trackStream(stream), peer))),
    }),
    close: () => open.close(),
  };
}
