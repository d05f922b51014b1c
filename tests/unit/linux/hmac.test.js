import { createHmac } from "node:crypto";
import t from "tap";
import { hmacOf } from "#daemon/linux/hmac.js";
import { HASH_FUNCTIONS } from "#daemon/wire/rfc7182/icv.js";

const octets = (length, step) => Uint8Array.from({ length }, (_, index) => index * step + length);

/** Around the blocks of the hashes, and then around the memory that is reused. Short data follows long. */
const KEY_LENGTHS = [1, 32, 63, 64, 65, 127, 128, 129, 1000];
const DATA_LENGTHS = [0, 55, 56, 64, 111, 112, 128, 3968, 3969, 4032, 4033, 70_000, 1];

for (const hash of Object.keys(HASH_FUNCTIONS)) {
  t.test(`HMAC with ${hash} is OpenSSL's, for keys and data of any length, with keys taking turns`, async (t) => {
    const keys = KEY_LENGTHS.map((length) => octets(length, 37));
    const hmacs = keys.map((key) => hmacOf(hash, key));
    const all = (digest) => DATA_LENGTHS.flatMap((length) => keys.map((_, index) => digest(index, octets(length, 11))));
    const ours = (index, data) => {
      const result = Buffer.alloc(hmacs[index].length);
      hmacs[index].compute(data, result);
      return result.toString("hex");
    };
    t.strictSame(
      all(ours),
      all((index, data) => createHmac(hash, keys[index]).update(data).digest("hex")),
    );
  });
}
