// Sockets to the kernel's routing subsystem. Each belongs for life to the network namespace that it was opened in.
import { constants } from "node:os";
import { attachFilter, OP } from "../classic-bpf.js";
import {
  AF,
  checked,
  growReceiveBuffer,
  int32,
  lastErrno,
  libc,
  openSocket,
  setOption,
  SOCK,
  SystemError,
} from "../libc.js";
import { whenReadable } from "../readable.js";
import {
  attributesOf,
  frame,
  MESSAGE_HEADER,
  type NetlinkMessage,
  NLM_F,
  type Request,
  textOf,
  unframe,
} from "./message.js";

const NETLINK_ROUTE = 0;
const SOL_NETLINK = 270;
const NETLINK = { ADD_MEMBERSHIP: 1, CAP_ACK: 10, EXT_ACK: 11 } as const;
const NLMSG = { ERROR: 2, DONE: 3 } as const;
const NLM_F_DUMP_INTR = 0x10;
const NLMSGERR_ATTR_MSG = 1;
const SOCKADDR_NL = 12;
const MSG_DONTWAIT = 0x40;

export const RTMGRP = {
  LINK: 0x1,
  IPV4_IFADDR: 0x10,
  IPV4_ROUTE: 0x40,
  IPV6_IFADDR: 0x100,
  IPV6_ROUTE: 0x400,
} as const;

/** Where a message's header has the port of the socket that caused it. */
const PORT_OFFSET = 12;

/** Few enough that a refusal of each fits the default receive buffer. */
const BATCH = 64;
const DUMP_ATTEMPTS = 5;
const MONITOR_BUFFER = 1 << 20;

const scratch = Buffer.allocUnsafeSlow(65_536);

function open(type: number, groups: number, protocol = NETLINK_ROUTE): number {
  return openSocket(AF.NETLINK, SOCK.RAW | type, protocol, (socket) => {
    const address = Buffer.alloc(SOCKADDR_NL);
    address.writeUInt16LE(AF.NETLINK);
    address.writeUInt32LE(groups, 8);
    checked(libc.bind(socket, address, address.length), "bind a netlink socket");
  });
}

/** Gives the errno if there is nothing to read. */
function receive(socket: number, flags = 0): NetlinkMessage[] | number {
  for (;;) {
    const length = libc.recvfrom(socket, scratch, scratch.length, flags, null, null);
    if (length >= 0) return unframe(Buffer.from(scratch.subarray(0, length)));
    if (lastErrno() !== constants.errno.EINTR) return lastErrno();
  }
}

/** The kernel answers within the call that sends, so requests are synchronous and never wait. */
export class NetlinkSocket {
  readonly port: number;
  private readonly socket: number;
  private sequence = 0;

  constructor(protocol = NETLINK_ROUTE) {
    this.socket = open(0, 0, protocol);
    setOption(this.socket, SOL_NETLINK, NETLINK.CAP_ACK, 1);
    setOption(this.socket, SOL_NETLINK, NETLINK.EXT_ACK, 1);
    const address = Buffer.alloc(SOCKADDR_NL);
    checked(libc.getsockname(this.socket, address, Uint32Array.of(address.length)), "name a netlink socket");
    this.port = address.readUInt32LE(4);
  }

  /** One failure does not stop the others. Failures are always answered, so only a batch's last asks to be. */
  attempt(requests: readonly Request[], action: string): (SystemError | undefined)[] {
    const outcomes: (SystemError | undefined)[] = [];
    while (outcomes.length < requests.length) {
      const batch = requests.slice(outcomes.length, outcomes.length + BATCH);
      const start = outcomes.length;
      const first = this.send(batch, NLM_F.ACK);
      while (outcomes.length < start + batch.length) {
        for (const reply of this.replies()) {
          const index = (reply.sequence - first) >>> 0;
          if (reply.type !== NLMSG.ERROR || index >= batch.length) continue;
          while (outcomes.length < start + index) outcomes.push(undefined);
          outcomes.push(errorIn(reply, action));
        }
      }
    }
    return outcomes;
  }

  perform(requests: readonly Request[], action: string): void {
    const error = this.attempt(requests, action).find(Boolean);
    if (error) throw error;
  }

  /** Sends all in one datagram, as a netfilter batch must go, and throws the first complaint. */
  transact(requests: Request[], action: string): void {
    this.send(requests);
    let error: SystemError | undefined;
    for (;;) {
      const received = receive(this.socket, MSG_DONTWAIT);
      if (received === constants.errno.ENOBUFS) continue;
      if (typeof received === "number") break;
      for (const reply of received) if (reply.type === NLMSG.ERROR) error ??= errorIn(reply, action);
    }
    if (error) throw error;
  }

  /** Asks again if the table changed while it was being read. Whoever follows events learns of that change anyway. */
  dump(type: number, header: Buffer): NetlinkMessage[] {
    for (let attempt = 1; ; attempt++) {
      this.send([{ type, flags: NLM_F.DUMP, body: header }]);
      const messages: NetlinkMessage[] = [];
      while (messages.at(-1)?.type !== NLMSG.DONE) {
        messages.push(...this.replies());
        const last = messages.at(-1);
        if (last?.type === NLMSG.ERROR) throw errorIn(last, "read a kernel table") ?? new Error("dump was cut short");
      }
      // A dump that fails on the way ends like any other, but for a negative number.
      const failure = errorIn(messages.at(-1)!, "read a kernel table");
      if (failure) throw failure;
      if (attempt === DUMP_ATTEMPTS || !messages.some(({ flags }) => flags & NLM_F_DUMP_INTR))
        return messages.slice(0, -1);
    }
  }

  close(): void {
    libc.close(this.socket);
  }

  /** Gives the sequence number of the first. */
  private send(requests: readonly Request[], lastFlags = 0): number {
    const first = (this.sequence + 1) >>> 0;
    this.sequence = (this.sequence + requests.length) >>> 0;
    const bytes = frame(requests, first, lastFlags);
    checked(libc.sendto(this.socket, bytes, bytes.length, 0, null, 0), "send to netlink");
    return first;
  }

  private replies(): NetlinkMessage[] {
    const received = receive(this.socket);
    if (typeof received === "number") throw new SystemError("read from netlink", received);
    return received;
  }
}

function errorIn({ type, body }: NetlinkMessage, action: string): SystemError | undefined {
  const errno = -body.readInt32LE(0);
  if (errno <= 0) return undefined;
  const attributes = attributesOf(body, type === NLMSG.DONE ? 4 : 4 + MESSAGE_HEADER);
  return new SystemError(action, errno, textOf(attributes.get(NLMSGERR_ATTR_MSG)));
}

/** `overrun` says that events were lost, so that whatever they keep up to date must be read afresh. */
export type EventListener = (events: NetlinkMessage[], overrun: boolean) => void;

export class NetlinkMonitor {
  private readonly socket: number;
  private readonly stopWatching: () => void;

  constructor(
    groups: number,
    private readonly listener: EventListener,
    protocol = NETLINK_ROUTE,
  ) {
    this.socket = open(SOCK.NONBLOCK, groups, protocol);
    growReceiveBuffer(this.socket, MONITOR_BUFFER);
    this.stopWatching = whenReadable(this.socket, () => this.drain());
  }

  /** By its number, and not by its bit. */
  join(group: number): void {
    setOption(this.socket, SOL_NETLINK, NETLINK.ADD_MEMBERSHIP, group);
  }

  /** Has the kernel keep back the events that this socket's requests cause, which could otherwise overrun us. */
  ignore({ port }: NetlinkSocket): void {
    // A filter reads words in network order.
    attachFilter(this.socket, [
      [OP.loadWord, PORT_OFFSET],
      [OP.ifEqual, int32(port).readUInt32BE(), { yes: "pass" }],
    ]);
  }

  /** Delivers all that has happened so far, without waiting for the event loop. */
  drain(): void {
    const events: NetlinkMessage[] = [];
    let overrun = false;
    for (;;) {
      const received = receive(this.socket);
      if (typeof received !== "number") events.push(...received);
      else if (received === constants.errno.ENOBUFS) overrun = true;
      else break;
    }
    if (events.length > 0 || overrun) this.listener(events, overrun);
  }

  close(): void {
    this.stopWatching();
    libc.close(this.socket);
  }
}
