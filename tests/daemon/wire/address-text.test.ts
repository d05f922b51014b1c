import t from "tap";
import { addressAt } from "#daemon/wire/address-text.js";
import { formatAddress } from "#daemon/wire/address.js";

t.test("addresses that differ in any one octet keep their own text, however often they take turns", async (t) => {
  for (const length of [4, 6, 16]) {
    const all = Array.from({ length: 4 * length }, (_, index) => {
      const bytes = new Uint8Array(length + 1);
      bytes[1 + (index >> 2)] = [0, 1, 8, 0x80][index & 3];
      return bytes;
    });
    const turns = all.flatMap((bytes) => [all[0], bytes, bytes]);
    t.same(
      turns.map((bytes) => addressAt(bytes, 1, length)),
      turns.map((bytes) => formatAddress(bytes.subarray(1))),
    );
  }
});
