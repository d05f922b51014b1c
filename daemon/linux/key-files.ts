// Keys from files, for the daemon and the simulator alike. No error repeats anything that a file holds.
import type * as Crypto from "node:crypto";
import { InputError } from "../input/errors.js";
import { readTextFile } from "../input/text-file.js";
import { keyIdOctets, signingProblem } from "../router/security/key-rules.js";
import type { KeySettings } from "../router/security/settings.js";
import type { HashName, Key } from "../wire/rfc7182/icv.js";

/** RFC 7182 §12.1.2 pins the hash to the curve. A signature is r and then s, each as long as the curve's order. */
const CURVES: Record<string, { hash: HashName; length: number }> = {
  secp224r1: { hash: "sha224", length: 56 },
  prime256v1: { hash: "sha256", length: 64 },
  secp384r1: { hash: "sha384", length: 96 },
  secp521r1: { hash: "sha512", length: 132 },
};

const ENCODINGS = { hex: /^([0-9a-f]{2})+$/i, base64: /^[A-Za-z0-9+/]+={0,2}$/ } as const;

/** Not imported, so that a daemon without keys does not pay for it. */
const crypto = (): typeof Crypto => process.getBuiltinModule("node:crypto");

export function loadKeys(settings: readonly KeySettings[]): Key[] {
  const keys = settings.map(loadKey);
  const problem = signingProblem(keys.filter(({ sign }) => sign).length);
  if (problem !== undefined) throw new InputError(`security.keys: ${problem}`);
  return keys;
}

export function loadKey(settings: KeySettings): Key {
  const text = readTextFile(settings.file);
  const key = settings.type === "hmac" ? hmacKey(text, settings) : ecdsaKey(text, settings);
  return settings.sign === false ? { ...key, sign: undefined } : key;
}

function hmacKey(text: string, { id, file, encoding = "text", hash = "sha256", truncate }: KeySettings): Key {
  const { createHmac, createSecretKey, timingSafeEqual } = crypto();
  const written = encoding === "text" ? text.replace(/\n+$/, "") : text.replace(/\s/g, "");
  if (written === "") throw new InputError(`${file}: holds no key; make one with "openssl rand -base64 32"`);
  if (written.startsWith("-----BEGIN")) throw new InputError(`${file}: is a PEM file; give the key "type: ecdsa"`);
  if (encoding !== "text" && !ENCODINGS[encoding].test(written)) throw new InputError(`${file}: is not ${encoding}`);
  const secret = createSecretKey(written, encoding === "text" ? "utf8" : encoding);
  const digest = (data: Uint8Array): Buffer => createHmac(hash, secret).update(data).digest();
  const full = digest(new Uint8Array(0)).length;
  const length = truncate ?? full;
  if (length > full) throw new InputError(`${file}: "truncate" is ${length}, but ${hash} gives only ${full} octets`);
  return {
    id: keyIdOctets(id),
    type: "hmac",
    hash,
    length,
    sign: (data) => digest(data).subarray(0, length),
    verify(data, icv) {
      // The sender does not get to choose a shorter ICV than ours, which would be easier to guess.
      if (icv.length < length || icv.length > full) return false;
      return timingSafeEqual(digest(data).subarray(0, icv.length), icv);
    },
  };
}

function ecdsaKey(text: string, { id, file, sign: mustSign }: KeySettings): Key {
  const { createPrivateKey, createPublicKey, sign, verify } = crypto();
  const isPrivate = text.includes("PRIVATE KEY-----");
  if (mustSign && !isPrivate) throw new InputError(`${file}: only a private key can sign`);
  let key: Crypto.KeyObject;
  try {
    key = isPrivate ? createPrivateKey(text) : createPublicKey(text);
  } catch {
    throw new InputError(`${file}: is not a public key, or a private key without a passphrase, in PEM`);
  }
  const curve = CURVES[key.asymmetricKeyDetails?.namedCurve ?? ""];
  if (!curve) throw new InputError(`${file}: is not an ECDSA key on P-224, P-256, P-384 or P-521`);
  const options = { key, dsaEncoding: "ieee-p1363" } as const;
  return {
    id: keyIdOctets(id),
    type: "ecdsa",
    ...curve,
    sign: isPrivate ? (data) => sign(curve.hash, data, options) : undefined,
    verify: (data, icv) => icv.length === curve.length && verify(curve.hash, data, options, icv),
  };
}
