// Changes to an RFC 5444 message that leave it well formed, so that they reach the protocols.
import { pick } from "#orchestrator/model/random.js";
import { below, mutateOctets } from "./mutations.js";

/** By address length: the router's own, its neighbours', and those that no kernel should see. */
const TELLING = {
  4: [
    "10.0.0.1",
    "10.0.0.2",
    "10.0.0.3",
    "10.0.0.4",
    "10.1.0.1",
    "10.1.0.2",
    "10.0.0.2/31",
    "10.0.0.4/30",
    "10.9.9.9/16",
  ].concat([
    "0.0.0.0",
    "0.0.0.0/0",
    "127.0.0.1",
    "169.254.0.1",
    "224.0.0.109",
    "255.255.255.255",
    "192.0.2.0/24",
    "192.0.0.0/8",
  ]),
  16: [
    "fd00::1",
    "fd00::2",
    "fd00::3",
    "fe80::1",
    "fe80::2",
    "fe80::3",
    "fe80::11",
    "fd00::2/127",
    "2001:db8::1/32",
  ].concat(["::", "::/0", "::1", "ff02::6d", "fe80::/64", "fe80::2/127"]),
};

const TLV_TYPES = [0, 1, 2, 3, 4, 7, 8, 9, 10, 224, 226, 227];

function mutateTlvs(tlvs, random) {
  const index = below(random, tlvs.length);
  const tlv = tlvs[index];
  const choice = tlv ? below(random, 4) : 0;
  if (choice === 0) {
    const value = Uint8Array.from({ length: below(random, 5) }, () => below(random, random() < 0.7 ? 4 : 256));
    tlvs.push({ type: pick(random, TLV_TYPES), extension: random() < 0.8 ? 0 : below(random, 3), value });
  } else if (choice === 1) tlvs.splice(index, 1);
  else if (choice === 2) tlvs[index] = { ...tlv, value: Uint8Array.of(below(random, 4)) };
  else tlvs[index] = { ...tlv, value: mutateOctets(tlv.value, random) };
}

export function mutateMessage(message, random) {
  const { addresses, addressLength } = message;
  const prefix = pick(random, TELLING[addressLength] ?? TELLING[4]);
  const entry = pick(random, addresses) ?? { tlvs: [] };
  const orNone = (value) => (random() < 0.2 ? undefined : value);
  pick(random, [
    () => (message.originator = orNone(prefix.split("/")[0])),
    () => (message[pick(random, ["hopLimit", "hopCount"])] = orNone(pick(random, [0, 1, 2, 254, 255]))),
    () => (message.sequenceNumber = orNone(below(random, 65_536))),
    () => mutateTlvs(message.tlvs, random),
    () => mutateTlvs(entry.tlvs, random),
    () => (entry.address = prefix),
    () => addresses.push({ address: prefix, tlvs: [...entry.tlvs] }),
    () => addresses.splice(below(random, addresses.length), 1),
  ])();
  return message;
}
