// TCP, with TLS if it is asked for. Node cannot set the hop limits before the handshake, so it is handed sockets
// that have them. The kernel then drops every segment that arrives with less than 255.
import { Socket } from "node:net";
import type { Closable } from "../../protocols/host/closable.js";
import {
  type Accept,
  type Endpoint,
  GTSM_HOP_LIMIT,
  type ListenOptions,
  type Stream,
  type StreamEvents,
  type TlsFiles,
} from "../../protocols/host/on-link.js";
import { type Family, familyOf } from "../../wire/address.js";
import type { Millis } from "../../wire/time-value.js";
import { IP_OPTION } from "../ip-socket.js";
import { checked, lastErrno, libc, setOption, SOCK, SOL_SOCKET, systemCall, SystemError } from "../libc.js";
import { whenReadable } from "../readable.js";
import { SOCKADDR } from "../socket-address.js";
import { addressFor, bindPort, endpointIn, openGtsmSocket } from "./gtsm-socket.js";
import { tlsClient, tlsServer } from "./tls.js";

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

export function connectStream(
  interfaceName: string,
  to: Endpoint,
  tls: TlsFiles | undefined,
  events: StreamEvents,
): Stream {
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
export function listenForStreams({ interfaceName, family, port, tls }: ListenOptions, accept: Accept): Closable {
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
