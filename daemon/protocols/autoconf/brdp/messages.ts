// The Border Router Information Option (§4.1), and the Router Advertisements that carry it.
import { type Address, isRoutable, prefixParts } from "../../../wire/address.js";
import { MalformedError } from "../../../wire/bytes.js";
import { ExperimentalNdOption } from "../../../wire/code-points.js";
import { type IcmpMessage, requireLength } from "../../../wire/icmp.js";
import {
  addressAt,
  blankOption,
  NdOption,
  readRouterMessage,
  routerAdvertisement,
} from "../../../wire/neighbor-discovery.js";
import type { Millis } from "../../../wire/time-value.js";

export const Flag = {
  AUTHORIZATION: 0x80,
  FLOATING: 0x40,
  EMERGENCY: 0x20,
  LOOP_PRONE: 0x10,
  SOLICITED: 0x08,
  DHCP: 0x04,
} as const;

/** A path with either of these is lost. */
export const MAXIMUM_UPM = 0xffff_ffff;
export const MAXIMUM_HOPS = 255;

const BASE_LENGTH = 32;
const Suboption = { PAD: 0, SERVICE: 1 } as const;
const KNOWN_FLAGS = 0xfc;

export interface Brio {
  border: Address;
  prefixLength: number;
  flags: number;
  sequence: number;
  hops: number;
  upm: number;
  service: string | undefined;
}

export function flagLetters(flags: number): string {
  return ["A", "F", "E", "L", "S", "D"].filter((_, bit) => flags & (0x80 >> bit)).join("");
}

export function brioOption({ border, prefixLength, flags, sequence, hops, upm, service }: Brio): Buffer {
  const name = Buffer.from(service ?? "");
  const suboptions = service === undefined ? [] : [Suboption.SERVICE, name.length, ...name];
  const option = blankOption(ExperimentalNdOption.BRIO, BASE_LENGTH + suboptions.length);
  option.set([prefixLength, flags, sequence >> 8, sequence & 0xff, hops], 2);
  option.writeUInt32BE(upm, 8);
  option.set([...prefixParts(border).bytes, ...suboptions], 16);
  return option;
}

/** `interval` is the longest between two unsolicited ones (RFC 3775 §7.3). */
export function brdpAdvertisement(options: readonly Buffer[], interval: Millis): Buffer {
  const timing = blankOption(NdOption.ADVERTISEMENT_INTERVAL, 8);
  timing.writeUInt32BE(Math.ceil(interval), 4);
  return routerAdvertisement([timing, ...options]);
}

export function readBrdp(message: IcmpMessage): { brios: Brio[]; interval: Millis | undefined } {
  const options = readRouterMessage(message);
  const interval = options.find(([type]) => type === NdOption.ADVERTISEMENT_INTERVAL)?.readUInt32BE(4);
  const brios = options.filter(([type]) => type === ExperimentalNdOption.BRIO).map(readBrio);
  return { brios, interval: interval === 0 ? undefined : interval };
}

function readBrio(option: Buffer): Brio {
  requireLength(option, BASE_LENGTH, "a BRIO");
  const [, , prefixLength = 0, flags = 0, , , hops = 0] = option;
  const border = addressAt(option, 16);
  if (!isRoutable(border) || prefixLength === 0 || prefixLength > 128)
    throw new MalformedError(`${border}/${prefixLength} cannot be a border router's`);
  const service = readService(option);
  if (flags & Flag.AUTHORIZATION && service === undefined)
    throw new MalformedError("a BRIO has the A flag but no service");
  const [sequence, upm] = [option.readUInt16BE(4), option.readUInt32BE(8)];
  return { border, prefixLength, flags: flags & KNOWN_FLAGS, sequence, hops, upm, service };
}

/** §4.1.2. */
function readService(option: Buffer): string | undefined {
  let service: string | undefined;
  for (let at = BASE_LENGTH; at < option.length; at++) {
    if (option[at] === Suboption.PAD) continue;
    const end = at + 2 + (option[at + 1] ?? Infinity);
    if (end > option.length) throw new MalformedError("a suboption runs past the end of its BRIO");
    if (option[at] === Suboption.SERVICE) {
      const name = option.subarray(at + 2, end);
      service = name.toString();
      if (at !== BASE_LENGTH) throw new MalformedError("Service Selection is not the first suboption");
      if (name.length === 0 || !name.equals(Buffer.from(service)) || /\p{Cc}/u.test(service))
        throw new MalformedError("a service's name is empty, or is not text in UTF-8");
    }
    at = end - 1;
  }
  return service;
}
