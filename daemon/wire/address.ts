// Addresses are canonical text, so they compare with === and serve as map keys, log text and JSON alike.
import ipaddr from "ipaddr.js";
import { memoize } from "./memoize.js";

// The text of the addresses that messages name again and again. A string that is used anew has no need to be built,
// nor to be hashed when it serves as a key.

/** Each address has one slot, by its lowest bits, and takes it from whichever had it. */
const SLOTS = 2048;

const ipv4 = { words: new Int32Array(SLOTS), texts: new Array<Address | undefined>(SLOTS) };
const ipv6 = { words: new Int32Array(4 * SLOTS), texts: new Array<Address | undefined>(SLOTS) };

function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!;
}

/** As `formatAddress` would give it for these octets. */
export function addressAt(bytes: Uint8Array, at: number, length: number): Address {
  if (length === 4) return ipv4At(bytes, at);
  return length === 16 ? ipv6At(bytes, at) : formatAddress(bytes.subarray(at, at + length));
}

function ipv4At(bytes: Uint8Array, at: number): Address {
  const word = wordAt(bytes, at);
  const slot = (word ^ (word >>> 16)) & (SLOTS - 1);
  const known = ipv4.texts[slot];
  if (known !== undefined && ipv4.words[slot] === word) return known;
  ipv4.words[slot] = word;
  return (ipv4.texts[slot] = formatAddress(bytes.subarray(at, at + 4)));
}

function ipv6At(bytes: Uint8Array, at: number): Address {
  const a = wordAt(bytes, at);
  const b = wordAt(bytes, at + 4);
  const c = wordAt(bytes, at + 8);
  const d = wordAt(bytes, at + 12);
  const slot = (d ^ (d >>> 16) ^ b ^ (a >>> 14)) & (SLOTS - 1);
  const { words, texts } = ipv6;
  const first = 4 * slot;
  const known = texts[slot];
  if (known && words[first + 3] === d && words[first] === a && words[first + 1] === b && words[first + 2] === c)
    return known;
  words.set([a, b, c, d], first);
  return (texts[slot] = formatAddress(bytes.subarray(at, at + 16)));
}

export type Family = "ipv4" | "ipv6";

/** "10.0.0.1", "fd00::1" (RFC 5952), or "0x0102" for the other lengths that RFC 5444 allows. */
export type Address = string;

/** "10.0.0.0/8". A prefix of full length has no suffix, so every Address is a Prefix (RFC 5444 §5.3). */
export type Prefix = string;

export const FAMILIES: readonly Family[] = ["ipv4", "ipv6"];
export const ADDRESS_LENGTH: Record<Family, number> = { ipv4: 4, ipv6: 16 };
export const FAMILY_NAME: Record<Family, string> = { ipv4: "IPv4", ipv6: "IPv6" };

export interface PrefixParts {
  /** Shared between callers: copy before changing. */
  readonly bytes: Uint8Array;
  readonly length: number;
}

/** V8 keeps one copy of each property name, and tells two such strings apart without reading them. */
export function interned(text: string): string {
  const holder = Object.create(null) as Record<string, boolean>;
  holder[text] = true;
  return Object.keys(holder)[0]!;
}

const formatIpv6 = memoize((octets) => interned(ipaddr.fromByteArray([...Buffer.from(octets, "latin1")]).toString()));

export function formatAddress(bytes: Uint8Array): Address {
  if (bytes.length === 4) return interned(`${bytes[0]}.${bytes[1]}.${bytes[2]}.${bytes[3]}`);
  if (bytes.length === 16) return formatIpv6(String.fromCharCode.apply(null, bytes as unknown as number[]));
  return `0x${Buffer.from(bytes).toString("hex")}`;
}

export function formatPrefix(bytes: Uint8Array, length: number): Prefix {
  return length === bytes.length * 8 ? formatAddress(bytes) : `${formatAddress(bytes)}/${length}`;
}

/** The library tries each of IPv4's old notations in turn, which canonical text has no need of. */
function octetsOf(address: Address): ArrayLike<number> {
  if (address.startsWith("0x")) return Buffer.from(address.slice(2), "hex");
  return address.includes(":") ? ipaddr.IPv6.parse(address).toByteArray() : address.split(".").map(Number);
}

export const prefixParts = memoize((prefix: Prefix): PrefixParts => {
  const [address = "", length] = prefix.split("/");
  const bytes = Uint8Array.from(octetsOf(address));
  return { bytes, length: length === undefined ? bytes.length * 8 : Number(length) };
});

/** Turns what a person typed into canonical form, or gives undefined. */
export function parsePrefix(text: string): Prefix | undefined {
  const match = /^([0-9a-f:.]+)(?:\/(\d{1,3}))?$/i.exec(text.trim());
  // ipaddr.js would read "::1.2.3.4" as "::ffff:1.2.3.4".
  const address = (match?.[1] ?? "").replace(/^::(?=\d+\.)/, "::0:");
  if (!ipaddr.IPv4.isValidFourPartDecimal(address) && !ipaddr.IPv6.isValid(address)) return undefined;
  const { bytes, length: full } = prefixParts(address);
  const length = Number(match?.[2] ?? full);
  return length <= full ? formatPrefix(bytes, length) : undefined;
}

export function familyOf(prefix: Prefix): Family {
  return prefix.includes(":") ? "ipv6" : "ipv4";
}

export function isAddress(prefix: Prefix): boolean {
  return !prefix.includes("/");
}

export function addressOf(prefix: Prefix): Address {
  return isAddress(prefix) ? prefix : prefix.slice(0, prefix.indexOf("/"));
}

/** The form that people expect in a routing table: always with a length. */
export function withLength(prefix: Prefix): string {
  return isAddress(prefix) ? `${prefix}/${prefixParts(prefix).length}` : prefix;
}

/** The network of the given length that holds the prefix: host bits cleared. */
export function networkOf(prefix: Prefix, length: number = prefixParts(prefix).length): Prefix {
  const masked = prefixParts(prefix).bytes.map((octet, index) => octet & octetMask(length - index * 8));
  return formatPrefix(masked, length);
}

function octetMask(bits: number): number {
  return bits >= 8 ? 0xff : bits <= 0 ? 0 : (0xff00 >> bits) & 0xff;
}

export function contains(outer: Prefix, inner: Prefix): boolean {
  if (outer === inner) return true;
  if (isAddress(outer)) return false;
  const a = prefixParts(outer);
  const b = prefixParts(inner);
  if (a.bytes.length !== b.bytes.length || a.length > b.length) return false;
  for (let index = 0; index * 8 < a.length; index++) {
    if ((a.bytes[index]! ^ b.bytes[index]!) & octetMask(a.length - index * 8)) return false;
  }
  return true;
}

export function overlaps(a: Prefix, b: Prefix): boolean {
  return contains(a, b) || contains(b, a);
}

export function comparePrefixes(a: Prefix, b: Prefix): number {
  const x = prefixParts(a);
  const y = prefixParts(b);
  if (x.bytes.length !== y.bytes.length) return x.bytes.length - y.bytes.length;
  const index = x.bytes.findIndex((octet, at) => octet !== y.bytes[at]);
  return index < 0 ? x.length - y.length : x.bytes[index]! - y.bytes[index]!;
}

const LINK_LOCAL: Record<Family, Prefix> = { ipv4: "169.254.0.0/16", ipv6: "fe80::/10" };

const UNROUTABLE: Record<Family, Prefix[]> = {
  ipv4: ["0.0.0.0/8", "127.0.0.0/8", LINK_LOCAL.ipv4, "224.0.0.0/4", "255.255.255.255"],
  ipv6: ["::/127", "::ffff:0:0/96", LINK_LOCAL.ipv6, "ff00::/8"],
};

export function isLinkLocal(prefix: Prefix): boolean {
  // The text alone rules out most, and spares parsing them.
  return (prefix.startsWith("fe") || prefix.startsWith("169.254.")) && contains(LINK_LOCAL[familyOf(prefix)], prefix);
}

export function isMulticast(prefix: Prefix): boolean {
  return contains(familyOf(prefix) === "ipv4" ? "224.0.0.0/4" : "ff00::/8", prefix);
}

/** A group that no router relays (RFC 5771 §4, RFC 4291 §2.7). */
export function isLinkLocalGroup(group: Address): boolean {
  if (familyOf(group) === "ipv4") return contains("224.0.0.0/24", group);
  return isMulticast(group) && (prefixParts(group).bytes[1]! & 0x0f) <= 2;
}

/** How the text of every unroutable range but the link-local ones begins, which spares parsing most addresses. */
const MAY_BE_SPECIAL = /^(?:0\.|127\.|2[235]\d\.|::|ff)/;

/** Whether an interface that others can send to may have it: it is not unspecified, loopback, multicast or broadcast. */
export function isInterfaceAddress(prefix: Prefix): boolean {
  return !MAY_BE_SPECIAL.test(prefix) || isRoutable(prefix);
}

const NOBODYS_OWN: readonly Address[] = ["0.0.0.0", "127.0.0.1", "255.255.255.255", "::", "::1"];

/** An originator address need not be routable, but must be one router's alone (RFC 7181 §2). */
export function mayBeOriginator(address: Address): boolean {
  return !MAY_BE_SPECIAL.test(address) || !(NOBODYS_OWN.includes(address) || isMulticast(address));
}

const MAY_BE_UNROUTABLE = new RegExp(`${MAY_BE_SPECIAL.source}|^(?:169\\.254\\.|fe)`);

/** Whether data may be sent there across the MANET (RFC 7181 §2). A default route is routable. */
export function isRoutable(prefix: Prefix): boolean {
  return !MAY_BE_UNROUTABLE.test(prefix) || !UNROUTABLE[familyOf(prefix)].some((range) => contains(range, prefix));
}

export function isDefaultRoute(prefix: Prefix): boolean {
  return prefix.endsWith("/0");
}
