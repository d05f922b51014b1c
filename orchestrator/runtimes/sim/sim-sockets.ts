// What applications in the simulator send and receive with.
import { type Address, familyOf } from "../../../daemon/wire/address.js";
import { ICMP_ERROR } from "../../../daemon/wire/icmp.js";
import {
  ECHO_TYPE,
  echoMessage,
  ICMP_HEADER,
  ICMP_PROTOCOL,
  IP_HEADER,
  type IpHeader,
  ipPacket,
  readIpPacket,
  UDP_HEADER,
  UDP_PROTOCOL,
  udpDatagram,
  uint16At,
} from "../../../daemon/wire/ip-packet.js";
import { HOP_LIMIT, type Listener, type SimStack } from "./sim-stack.js";

export interface Target {
  address: Address;
  /** For an echo, its identifier. */
  port: number;
  dscp?: number;
}

function send(
  stack: SimStack,
  { address: destination, dscp = 0 }: Target,
  protocol: number,
  encode: (header: IpHeader) => Uint8Array,
): boolean {
  const source = stack.sourceFor(destination);
  if (source === undefined) return false;
  const header = { source, destination, protocol, hopLimit: HOP_LIMIT, trafficClass: dscp << 2 };
  return stack.output(readIpPacket(ipPacket(header, encode(header))));
}

function listen(stack: SimStack, listener: Listener): () => void {
  stack.listeners.add(listener);
  return () => void stack.listeners.delete(listener);
}

/** False if the sender has no route. */
export function sendUdp(stack: SimStack, target: Target, payload: Uint8Array): boolean {
  return send(stack, target, UDP_PROTOCOL, (header) => udpDatagram(header, target.port, payload));
}

/** Until the returned function is called. */
export function listenForUdp(stack: SimStack, target: Target, heard: (payload: Buffer) => void): () => void {
  return listen(stack, ({ protocol, destination, bytes, payloadAt }) => {
    if (protocol === UDP_PROTOCOL && destination === target.address && uint16At(bytes, payloadAt + 2) === target.port)
      heard(Buffer.from(bytes.subarray(payloadAt + UDP_HEADER)));
  });
}

export class EchoSocket {
  /** Called for each ICMP error that says that a request could not be delivered. */
  onUnreachable: ((from: Address, sequence: number) => void) | undefined;
  readonly close: () => void;
  /** By the 16 bits of the sequence number that cross the network. */
  private readonly awaited = new Map<number, () => void>();

  constructor(
    private readonly stack: SimStack,
    private readonly target: Target,
  ) {
    this.close = listen(stack, ({ family, protocol, source, bytes, payloadAt }) => {
      if (protocol === ICMP_PROTOCOL[family] && bytes[payloadAt] === ICMP_ERROR.unreachable[family][0]) {
        const quoted = payloadAt + ICMP_HEADER + IP_HEADER[family];
        if (bytes[quoted] === ECHO_TYPE.request[family] && uint16At(bytes, quoted + 4) === target.port)
          this.onUnreachable?.(source, uint16At(bytes, quoted + 6));
      }
      const reply = protocol === ICMP_PROTOCOL[family] && bytes[payloadAt] === ECHO_TYPE.reply[family];
      if (reply && source === target.address && uint16At(bytes, payloadAt + 4) === target.port)
        this.awaited.get(uint16At(bytes, payloadAt + 6))?.();
    });
  }

  /** False if the sender has no route. `answered` is called for each reply that comes back. */
  send(count: number, data: Uint8Array, answered: () => void): boolean {
    const { address, port: identifier } = this.target;
    const sequence = (count + 1) % 0x1_0000;
    this.awaited.set(sequence, answered);
    return send(this.stack, this.target, ICMP_PROTOCOL[familyOf(address)], (header) =>
      echoMessage(header, { kind: "request", identifier, sequence }, data),
    );
  }
}
