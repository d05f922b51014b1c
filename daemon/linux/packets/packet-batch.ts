// Reads many frames from a packet socket in one call (recvmmsg(2)).
import { entryOf } from "../../protocols/common/collections.js";
import type { Mac } from "../../protocols/host/packets.js";
import { formatMac, MAC_LENGTH } from "../../wire/mac.js";
import { MSGHDR, POINTER, setPointer, systemCall } from "../libc.js";
import { SOCKADDR_LL } from "./packet-socket.js";

const BATCH = 32;

/** Room for a jumbo frame. Pages that no packet reaches cost no memory. */
const SLOT = 12_288;

/** struct mmsghdr. */
export const FIELD = { ...MSGHDR, length: 7, all: 8 };

/** A struct cmsghdr, and a struct tpacket_auxdata that starts with its status. */
const CONTROL = { size: 48, status: POINTER + 8 } as const;
const TP_STATUS_CSUMNOTREADY = 8;

const recvmmsg = systemCall("int recvmmsg(int, void *, uint32_t, int, void *)");

const data = Buffer.allocUnsafeSlow(BATCH * SLOT);
const memory = data.buffer;
const names = Buffer.allocUnsafeSlow(BATCH * SOCKADDR_LL.size);
const controls = Buffer.allocUnsafeSlow(BATCH * CONTROL.size);
/** The struct iovecs follow the headers in one buffer: on their own, nothing would keep them from being collected. */
const headers = Buffer.allocUnsafeSlow(BATCH * (FIELD.all + 2) * POINTER).fill(0);
const parts = headers.subarray(BATCH * FIELD.all * POINTER);

const placeOf = (slot: number, field: number): number => (slot * FIELD.all + field) * POINTER;

/** The kernel overwrites these with what it used. */
function offerRoom(slot: number): void {
  headers.writeUInt32LE(SOCKADDR_LL.size, placeOf(slot, FIELD.nameLength));
  headers.writeUInt32LE(CONTROL.size, placeOf(slot, FIELD.controlLength));
}

for (let slot = 0; slot < BATCH; slot++) {
  setPointer(parts, slot * 2 * POINTER, data.subarray(slot * SLOT));
  parts.writeUInt32LE(SLOT, (slot * 2 + 1) * POINTER);
  setPointer(headers, placeOf(slot, FIELD.name), names.subarray(slot * SOCKADDR_LL.size));
  setPointer(headers, placeOf(slot, FIELD.parts), parts.subarray(slot * 2 * POINTER));
  headers.writeUInt32LE(1, placeOf(slot, FIELD.partCount));
  setPointer(headers, placeOf(slot, FIELD.control), controls.subarray(slot * CONTROL.size));
  offerRoom(slot);
}

export interface ReceivedPacket {
  packet: Uint8Array;
  sender: Mac;
  /** Its transport checksum was left to an interface, and none has filled it in. */
  unfinished: boolean;
}

/** Writing a MAC as text costs as much as parsing the packet, and there are few senders. */
const senders = new Map<number, Mac>();
const MAX_SENDERS = 1024;

function senderIn(slot: number): Mac {
  const at = slot * SOCKADDR_LL.size + SOCKADDR_LL.address;
  const number = names.readUIntBE(at, MAC_LENGTH);
  if (senders.size > MAX_SENDERS) senders.clear();
  return entryOf(senders, number, () => formatMac(names.subarray(at, at + MAC_LENGTH)));
}

const lengthIn = (slot: number): number => headers.readUInt32LE(placeOf(slot, FIELD.length));

/** The packets of one call share one allocation. */
export function receivePackets(socket: number): ReceivedPacket[] {
  const received: ReceivedPacket[] = [];
  const count = recvmmsg(socket, headers, BATCH, 0, null);
  let total = 0;
  for (let slot = 0; slot < count; slot++) total += lengthIn(slot);
  const { buffer, byteOffset } = Buffer.allocUnsafe(total);
  for (let slot = 0, at = byteOffset; slot < count; slot++) {
    const packet = new Uint8Array(buffer, at, lengthIn(slot));
    packet.set(new Uint8Array(memory, slot * SLOT, packet.length));
    at += packet.length;
    received.push({
      packet,
      sender: senderIn(slot),
      unfinished: (controls.readUInt32LE(slot * CONTROL.size + CONTROL.status) & TP_STATUS_CSUMNOTREADY) !== 0,
    });
    offerRoom(slot);
  }
  return received;
}
