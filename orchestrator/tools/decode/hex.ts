// One RFC 5444 packet, as people paste it.
import { InputError } from "../../../daemon/input/errors.js";
import type { Decoding } from "./capture.js";
import { describePacket } from "./describe.js";

export function parseHex(text: string): Buffer {
  const groups = text.split(/[\s:,-]+|(?=\\x)/).filter(Boolean);
  const digits = groups.map((group) => {
    const bare = group.replace(/^(0x|\\x)/i, "");
    const quoted = JSON.stringify(group.length > 40 ? `${group.slice(0, 40)}...` : group);
    if (!/^[0-9a-f]+$/i.test(bare)) throw new InputError(`--hex: ${quoted} is not hexadecimal`);
    // "0x8" is plainly one octet, but a bare odd group is more likely a slip in copying.
    if (bare.length === 1 && bare !== group) return `0${bare}`;
    return bare;
  });
  // Lines may wrap anywhere, so a long group may be odd where the whole is not.
  const joined = digits.join("");
  if (joined.length % 2 !== 0 || digits.some((group) => group.length === 1))
    throw new InputError("--hex: an odd number of digits; each octet takes two");
  if (joined === "") throw new InputError("--hex: no octets were given");
  return Buffer.from(joined, "hex");
}

export function hexDecoding(text: string): Decoding {
  const packet = describePacket(parseHex(text));
  return {
    packets: () => [packet],
    problems: packet.problems.map((reason) => ({ frame: undefined, reason })),
    frames: undefined,
  };
}
