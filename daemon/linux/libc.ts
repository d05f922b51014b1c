// The system calls that Node lacks. Structures are laid out for little-endian Linux, which is all that koffi ships for.
import { getSystemErrorMap } from "node:util";
import koffi from "koffi";

const library = koffi.load(null);

type SystemCall = (...parameters: (number | Uint8Array | Uint32Array | null)[]) => number;

/** Bound on first use, so that a program pays only for the calls that it makes. */
export function systemCall(prototype: string): SystemCall {
  let bound: SystemCall | undefined;
  return (...parameters) => (bound ??= library.func(prototype) as SystemCall)(...parameters);
}

export const libc = {
  socket: systemCall("int socket(int, int, int)"),
  bind: systemCall("int bind(int, const void *, uint32_t)"),
  getsockname: systemCall("int getsockname(int, void *, void *)"),
  setsockopt: systemCall("int setsockopt(int, int, int, const void *, uint32_t)"),
  sendto: systemCall("long sendto(int, const void *, size_t, int, const void *, uint32_t)"),
  recvfrom: systemCall("long recvfrom(int, void *, size_t, int, void *, void *)"),
  close: systemCall("int close(int)"),
};

export const AF = { INET: 2, INET6: 10, NETLINK: 16, PACKET: 17 } as const;
export const SOCK = { DGRAM: 2, RAW: 3, NONBLOCK: 0o4000, CLOEXEC: 0o2000000 } as const;
export const SOL_SOCKET = 1;
const SO = { RCVBUF: 8, RCVBUFFORCE: 33 } as const;

export class SystemError extends Error {
  override name = "SystemError";
  readonly code: string;

  constructor(action: string, errno: number = koffi.errno(), detail?: string) {
    const [code, text] = getSystemErrorMap().get(-errno) ?? [`E${errno}`, `error ${errno}`];
    super(`${action}: ${detail ?? text}`);
    this.code = code;
  }
}

export function lastErrno(): number {
  return koffi.errno();
}

/** Gives the result of a call that did not fail. */
export function checked(result: number, action: string): number {
  if (result < 0) throw new SystemError(action);
  return result;
}

/** Why a call that sends has failed, if it has. */
export function sendRefusal(result: number): string | undefined {
  return result < 0 ? new SystemError("cannot send").message : undefined;
}

export function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value | 0);
  return bytes;
}

export const POINTER = koffi.sizeof("void *");

/** struct msghdr, in pointers: each field is as wide as one, or padded to that. Its flags come last, at 6. */
export const MSGHDR = { name: 0, nameLength: 1, parts: 2, partCount: 3, control: 4, controlLength: 5 } as const;

/**
 * The pointer does not keep its target alive, and neither does a constant that no function uses. Take targets from
 * `Buffer.allocUnsafeSlow`: V8 moves small typed arrays.
 */
export function setPointer(structure: Buffer, at: number, target: Buffer): void {
  const address = koffi.address(target);
  if (POINTER === 8) structure.writeBigUInt64LE(address, at);
  else structure.writeUInt32LE(Number(address), at);
}

export function setOption(socket: number, level: number, option: number, value: number | Uint8Array): void {
  const bytes = typeof value === "number" ? int32(value) : value;
  checked(libc.setsockopt(socket, level, option, bytes, bytes.length), `set socket option ${level}/${option}`);
}

/** Past the system's limit where we may, and up to it where we may not. */
export function growReceiveBuffer(socket: number, bytes: number): void {
  if (libc.setsockopt(socket, SOL_SOCKET, SO.RCVBUFFORCE, int32(bytes), 4) < 0) {
    setOption(socket, SOL_SOCKET, SO.RCVBUF, bytes);
  }
}

/** Closes the socket again if setting it up fails. */
export function openSocket(domain: number, type: number, protocol: number, setUp: (socket: number) => void): number {
  const socket = checked(libc.socket(domain, type | SOCK.CLOEXEC, protocol), "open a socket");
  try {
    setUp(socket);
    return socket;
  } catch (error) {
    libc.close(socket);
    throw error;
  }
}
