// In a settled network each HELLO is the same as the last, and reading and encoding them is most of a router's work.
import type { Address, Family } from "../../wire/address.js";
import { compareBytes } from "../../wire/bytes.js";
import { decodeMessage } from "../../wire/rfc5444/decode.js";
import type { AddressEntry, Message, RawMessage, Tlv } from "../../wire/rfc5444/model.js";
import { detached, KeptOctets } from "../core/kept-octets.js";
import { type Hello, readHello } from "./hello-input.js";
import { type HelloDraft, helloMessages } from "./hello-output.js";
import type { Link } from "./tuples.js";

/** In octets, and in addresses and attributes: a neighbour chooses how much memory its HELLO takes once it is read. */
const LONGEST_KEPT = 512;

interface Heard {
  octets: KeptOctets;
  source: Address;
  hello: Hello;
}

export class HelloRepeats {
  private readonly heard = new WeakMap<Link, Heard>();
  private readonly sent = new WeakMap<object, { draft: HelloDraft; room: number; messages: Message[] }>();

  /** `link` is the one that it came over, if there is one yet. */
  read(message: RawMessage, source: Address, link: Link | undefined): Hello {
    const last = link && this.heard.get(link);
    if (last?.source === source && last.octets.repeatedBy(message.bytes)) return last.hello;
    if (link?.status !== "symmetric" || message.bytes.length > LONGEST_KEPT)
      return readHello(decodeMessage(message), source);
    // Unlike a TC's reading, a HELLO's holds views of the octets that it was read from.
    const bytes = detached(message.bytes);
    const hello = readHello(decodeMessage({ ...message, bytes }), source);
    const items = hello.message.addresses.reduce((sum, { tlvs }) => sum + 1 + tlvs.length, 0);
    if (items <= LONGEST_KEPT) this.heard.set(link, { octets: new KeptOctets(bytes, hello.message), source, hello });
    return hello;
  }

  /** `sender` stands for the interface. The messages are frozen, so that the encoder does each only once. */
  messages(sender: object, draft: HelloDraft, family: Family, room: number): Message[] {
    const last = this.sent.get(sender);
    if (last?.room === room && last.messages.length === 1 && sameDraft(last.draft, draft)) return last.messages;
    const messages = helloMessages(draft, family, room).map((message) => Object.freeze(message));
    this.sent.set(sender, { draft, room, messages });
    return messages;
  }
}

function sameDraft(a: HelloDraft, b: HelloDraft): boolean {
  return (
    a.originator === b.originator &&
    sameTlvs(a.tlvs, b.tlvs) &&
    sameEntries(a.local, b.local) &&
    sameEntries(a.neighbors, b.neighbors)
  );
}

function sameEntries(a: readonly AddressEntry[], b: readonly AddressEntry[]): boolean {
  return (
    a.length === b.length &&
    a.every((entry, at) => entry.address === b[at]!.address && sameTlvs(entry.tlvs, b[at]!.tlvs))
  );
}

function sameTlvs(a: readonly Tlv[], b: readonly Tlv[]): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) {
    const [x, y] = [a[at]!, b[at]!];
    if (x.type !== y.type || x.extension !== y.extension || compareBytes(x.value, y.value) !== 0) return false;
  }
  return true;
}
