// HMAC (RFC 2104) over Node's one-shot hashes. `createHmac` builds a stream and an OpenSSL context for each message,
// which to a daemon that wakes with cold caches is a quarter of all that signing costs.
import type { HashName } from "../wire/rfc7182/icv.js";
import { scratchSpace } from "../wire/scratch.js";

/** In octets (FIPS 180-4 §1). */
const BLOCK: Record<HashName, number> = { sha1: 64, sha224: 64, sha256: 64, sha384: 128, sha512: 128 };
const PAD = { inner: 0x36, outer: 0x5c } as const;

const scratch = scratchSpace();

export interface Hmac {
  length: number;
  /** `result` must have room for `length` octets. */
  compute: (data: Uint8Array, result: Uint8Array) => void;
}

/** Digests are asked for as text, since a Buffer would be allocated outside V8's heap. */
function put(digest: string, bytes: Uint8Array, at: number): void {
  for (let index = 0; index < digest.length; index++) bytes[at + index] = digest.charCodeAt(index);
}

export function hmacOf(name: HashName, secret: Uint8Array): Hmac {
  const { hash } = process.getBuiltinModule("node:crypto");
  const block = BLOCK[name];
  const hashed = hash(name, secret, "buffer");
  const key = new Uint8Array(block);
  key.set(secret.length > block ? hashed : secret);
  const innerKey = key.map((octet) => octet ^ PAD.inner);
  const outer = new Uint8Array(block + hashed.length);
  outer.set(key.map((octet) => octet ^ PAD.outer));
  return {
    length: hashed.length,
    compute(data, result) {
      const inner = scratch(block + data.length);
      inner.set(innerKey);
      inner.set(data, block);
      put(hash(name, inner, "binary"), outer, block);
      put(hash(name, outer, "binary"), result, 0);
    },
  };
}
