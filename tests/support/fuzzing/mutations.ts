// Changes to octets that know nothing of their format.
import { pick } from "#orchestrator/model/random.js";

const EDGE_OCTETS = [0, 1, 2, 3, 4, 7, 8, 15, 16, 31, 32, 33, 64, 127, 128, 129, 224, 254, 255];
const EDGE_WORDS = [0, 1, 255, 256, 0x7fff, 0x8000, 0xfffe, 0xffff];

export const below = (random, bound) => Math.floor(random() * bound);

/** Mostly short. */
const stretch = (random) => 1 + below(random, 2 ** below(random, 7));

const spliced = (bytes, at, removed, added = []) =>
  Buffer.concat([bytes.subarray(0, at), Uint8Array.from(added), bytes.subarray(at + removed)]);

function pieceOf(bytes, random) {
  const start = below(random, bytes.length);
  return bytes.subarray(start, start + stretch(random));
}

const MUTATIONS = [
  (bytes, at, random) => spliced(bytes, at, 1, [bytes[at] ^ (1 << below(random, 8))]),
  (bytes, at, random) => spliced(bytes, at, 1, [below(random, 256)]),
  (bytes, at, random) => spliced(bytes, at, 1, [pick(random, EDGE_OCTETS)]),
  (bytes, at, random) => spliced(bytes, at, 1, [bytes[at] + below(random, 9) - 4]),
  (bytes, at, random) => {
    const word = pick(random, EDGE_WORDS);
    return spliced(bytes, at, 2, [word >> 8, word]);
  },
  (bytes, at, random) => spliced(bytes, at, stretch(random)),
  (bytes, at, random) =>
    spliced(
      bytes,
      at,
      0,
      Array.from({ length: stretch(random) }, () => below(random, 256)),
    ),
  (bytes, at, random) => spliced(bytes, at, 0, pieceOf(bytes, random)),
  (bytes, at, random, other) => {
    const piece = pieceOf(other, random);
    return spliced(bytes, at, piece.length, piece);
  },
  (bytes, at, random, other) => spliced(bytes, at, Infinity, other.subarray(below(random, other.length))),
];

/** `other` is a second input, to borrow from. */
export function mutateOctets(bytes, random, other = bytes) {
  return pick(random, MUTATIONS)(bytes, below(random, bytes.length), random, other);
}
