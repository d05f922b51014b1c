// The OnLink facility of a real router.
import { Socket } from "node:net";
import type { Closable } from "../../protocols/host/closable.js";
import type { OpenFacility } from "../../protocols/host/facilities.js";
import {
  type Accept,
  closingTogether,
  type DatagramOptions,
  type DatagramReceiver,
  type DatagramSocket,
  type Endpoint,
  GTSM_HOP_LIMIT,
  type ListenOptions,
  type Stream,
  type StreamEvents,
  type TlsFiles,
} from "../../protocols/host/on-link.js";
import { type Family, familyOf, prefixParts } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { guarded, type LinuxSystem } from "../system.js";
import {
  addressIn,
  bindToDevice,
  GROUP_OPTION,
  IP_OPTION,
  IPV6_V6ONLY,
  membership,
  SOCKADDR,
  socketAddress,
} from "../ip-socket.js";
import {
  checked,
  lastErrno,
  libc,
  openSocket,
  POINTER,
  sendRefusal,
  setOption,
  setPointer,
  SOCK,
  SOL_SOCKET,
  systemCall,
  SystemError,
} from "../libc.js";
import { listNeighbors, solicitNeighbor } from "../netlink/neighbors.js";
import { readInTurns, whenReadable } from "../readable.js";
import { tlsClient, tlsServer } from "./tls.js";

export function openOnLink({ netlink, fault }: Pick<LinuxSystem, "netlink" | "fault">): OpenFacility<"onLink"> {
  /** A bug that input meets costs its connection, and not the daemon. */
  const guardedStream = (events: StreamEvents): StreamEvents => ({
    opened: () => events.opened(),
    closed: (reason) => events.closed(reason),
    received: guarded(
      (bytes) => events.received(bytes),
      (error) => {
        fault(error);
        events.closed("an internal error");
      },
    ),
  });
  return closingTogether({
    openDatagrams: (options, receive) => openDatagrams(options, guarded(receive, fault)),
    connect: (interfaceName, to, tls, events) => connectStream(interfaceName, to, tls, guardedStream(events)),
    listen: (options, accept) => listenForStreams(options, (stream, peer) => guardedStream(accept(stream, peer))),
    neighbors: (interfaceName) => listNeighbors(netlink, indexOf(interfaceName)),
    solicit: (interfaceName, address) => solicitNeighbor(netlink, indexOf(interfaceName), address),
  });
}

// Sockets that are tied to one interface, and send with a hop limit of 255 (RFC 5082 §3).

const SO_REUSEADDR = 2;

const nameToIndex = systemCall("unsigned int if_nametoindex(const void *)");

/** 0 if there is no such interface. */
export function indexOf(interfaceName: string): number {
  return nameToIndex(Buffer.from(`${interfaceName}\0`));
}

/** A link-local address needs no scope, since the socket has its interface. */
export function addressFor({ address, port }: Endpoint): Buffer {
  const bytes = socketAddress(familyOf(address), port);
  bytes.set(prefixParts(address).bytes, SOCKADDR[familyOf(address)].start);
  return bytes;
}

function endpointIn(family: Family, sockaddr: Buffer): Endpoint {
  return { address: addressIn(family, sockaddr), port: sockaddr.readUInt16BE(2) };
}

export function openGtsmSocket(
  interfaceName: string,
  family: Family,
  type: number,
  setUp: (socket: number) => void,
): number {
  if (indexOf(interfaceName) === 0) throw new Error(`there is no interface ${interfaceName}`);
  const { level, hops } = IP_OPTION[family];
  return openSocket(SOCKADDR[family].domain, type | SOCK.NONBLOCK, 0, (socket) => {
    bindToDevice(socket, interfaceName);
    setOption(socket, level, hops, GTSM_HOP_LIMIT);
    if (family === "ipv6") setOption(socket, level, IPV6_V6ONLY, 1);
    setUp(socket);
  });
}

export function bindPort(socket: number, family: Family, port: number): void {
  const local = socketAddress(family, port);
  setOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  checked(libc.bind(socket, local, local.length), `bind port ${port}`);
}

// UDP with the hop limit of each datagram, which Node's dgram does not give.

const recvmsg = systemCall("long recvmsg(int, void *, int)");

const payload = Buffer.allocUnsafeSlow(65_536);
const sender = Buffer.allocUnsafeSlow(SOCKADDR.ipv6.size);
const control = Buffer.allocUnsafeSlow(64);
const part = Buffer.allocUnsafeSlow(2 * POINTER).fill(0);
setPointer(part, 0, payload);
part.writeUInt32LE(payload.length, POINTER);

/** A struct msghdr: three pairs of a pointer and a length, and the flags. */
function messageHeader(): Buffer {
  const header = Buffer.alloc(7 * POINTER);
  for (const [index, target] of [sender, part, control.fill(0)].entries()) {
    setPointer(header, 2 * index * POINTER, target);
    header.writeUInt32LE(target === part ? 1 : target.length, (2 * index + 1) * POINTER);
  }
  return header;
}

export function openDatagrams(
  { interfaceName, family, serves }: DatagramOptions,
  receive: DatagramReceiver,
): DatagramSocket {
  const { level, tell, told } = IP_OPTION[family];
  const { hops, loop, join } = GROUP_OPTION[family];
  const socket = openGtsmSocket(interfaceName, family, SOCK.DGRAM, (socket) => {
    setOption(socket, level, hops, GTSM_HOP_LIMIT);
    setOption(socket, level, loop, 0);
    setOption(socket, level, tell, 1);
    if (!serves) return;
    setOption(socket, level, join, membership(serves.address, indexOf(interfaceName)));
    bindPort(socket, family, serves.port);
  });
  const stopWatching = readInTurns(socket, () => {
    const length = recvmsg(socket, messageHeader(), 0);
    if (length < 0) return false;
    // The only control message: after its length come its level, its type and its value.
    const hopLimit = control.readInt32LE(POINTER + 4) === told ? control.readInt32LE(POINTER + 8) : 0;
    receive(new Uint8Array(payload.subarray(0, length)), endpointIn(family, sender), hopLimit);
    return true;
  });
  return {
    send(bytes, to) {
      const destination = addressFor(to);
      const sent = libc.sendto(socket, bytes, bytes.length, 0, destination, destination.length);
      return sendRefusal(sent);
    },
    close() {
      stopWatching();
      libc.close(socket);
    },
  };
}

// TCP, with TLS if it is asked for. Node cannot set the hop limits before the handshake, so it is handed sockets
// that have them. The kernel then drops every segment that arrives with less than 255.

const startConnecting = systemCall("int connect(int, const void *, uint32_t)");
const listen = systemCall("int listen(int, int)");
const accept4 = systemCall("int accept4(int, void *, void *, int)");

const WAITING_CONNECTIONS = 16;
const SOCK_STREAM = 1;
const SO_DONTROUTE = 5;
const TCP = { LEVEL: 6, NODELAY: 1 } as const;
const EINPROGRESS = 115;

/** A peer that sends and never reads is given up at this many unsent octets. */
const LONGEST_BACKLOG = 4 << 20;

/** After so much input at once, timers and other sockets have their turn. */
const BURST = 16 << 10;

/**
 * How long a closed connection waits for the peer to close too. The kernel answers for one that has been let go with
 * the system's hop limit, and the peer would drop that.
 */
const LINGER: Millis = 2000;

function openTcp(interfaceName: string, family: Family, setUp: (socket: number) => void): number {
  return openGtsmSocket(interfaceName, family, SOCK_STREAM, (socket) => {
    setOption(socket, IP_OPTION[family].level, IP_OPTION[family].leastHops, GTSM_HOP_LIMIT);
    setOption(socket, TCP.LEVEL, TCP.NODELAY, 1);
    setUp(socket);
  });
}

function connectStream(interfaceName: string, to: Endpoint, tls: TlsFiles | undefined, events: StreamEvents): Stream {
  const secure = tls && tlsClient(tls);
  const fd = openTcp(interfaceName, familyOf(to.address), (socket) => {
    // The peer is on the link, whatever route the MANET has for its address.
    setOption(socket, SOL_SOCKET, SO_DONTROUTE, 1);
    const address = addressFor(to);
    if (startConnecting(socket, address, address.length) < 0 && lastErrno() !== EINPROGRESS)
      throw new SystemError("cannot connect");
  });
  // Until the handshake is done, the kernel holds writes back. If it fails, reading says why.
  const plain = socketOver(fd);
  return streamOver(secure?.(plain) ?? plain, secure && "secureConnect", () => events);
}

/** Node's own server would look a link-local peer's interface up in the process's namespace, not in the socket's. */
function listenForStreams({ interfaceName, family, port, tls }: ListenOptions, accept: Accept): Closable {
  const secure = tls && tlsServer(tls);
  const { size } = SOCKADDR[family];
  const listener = openTcp(interfaceName, family, (socket) => {
    bindPort(socket, family, port);
    checked(listen(socket, WAITING_CONNECTIONS), "listen");
  });
  const stopWatching = whenReadable(listener, () => {
    const address = Buffer.alloc(size);
    const fd = accept4(listener, address, Uint32Array.of(size), SOCK.NONBLOCK | SOCK.CLOEXEC);
    if (fd < 0) return;
    const peer = endpointIn(family, address);
    const welcome = (socket: Socket): void => void streamOver(socket, undefined, (stream) => accept(stream, peer));
    if (secure) secure(socketOver(fd), welcome);
    else welcome(socketOver(fd));
  });
  return {
    close() {
      stopWatching();
      libc.close(listener);
    },
  };
}

function socketOver(fd: number): Socket {
  // Ticks that one of koffi's callbacks leaves wait for the loop's next ordinary callback.
  setImmediate(() => undefined);
  return new Socket({ fd, readable: true, writable: true });
}

function streamOver(socket: Socket, ready: string | undefined, eventsFor: (stream: Stream) => StreamEvents): Stream {
  let open = true;
  let reason = "the peer closed the connection";
  const stream: Stream = {
    write(bytes) {
      if (socket.writableLength > LONGEST_BACKLOG) socket.destroy(new Error("the peer does not read"));
      else if (open) socket.write(bytes);
    },
    close() {
      open = false;
      socket.end().resume().unref();
      setTimeout(() => socket.destroy(), LINGER).unref();
    },
  };
  const events = eventsFor(stream);
  const receive = (bytes: Buffer): void => {
    if (!open) return;
    // The answers leave in one write.
    socket.cork();
    events.received(bytes);
    socket.uncork();
    if (bytes.length < BURST) return;
    socket.pause();
    setImmediate(() => socket.resume());
  };
  const opened = (): void => {
    if (open) events.opened();
    socket.on("data", receive);
  };
  if (ready) socket.once(ready, opened);
  else process.nextTick(opened);
  socket.on("error", (error: Error & { reason?: string }) => (reason = error.reason ?? error.message));
  socket.on("close", () => open && events.closed(reason));
  return stream;
}
