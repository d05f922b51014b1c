// The frames that the simulator's packets would have been.
import { familyOfPacket } from "../../../daemon/wire/ip-packet.js";
import { ETHER_TYPE, groupMacOf, macBytes } from "../../../daemon/wire/mac.js";

/** Without a receiver, the frame goes to the packet's group, or else to all. */
export function ethernetFrame(senderMac: string, receiverMac: string | undefined, packet: Uint8Array): Uint8Array {
  const to = receiverMac === undefined ? groupMacOf(packet) : macBytes(receiverMac);
  const type = ETHER_TYPE[familyOfPacket(packet)];
  return Buffer.concat([Uint8Array.of(...to, ...macBytes(senderMac), type >> 8, type & 0xff), packet]);
}
