// The two forms of output. Both come in pieces, so that a large capture is never held whole.
import type { CapturedPacket, Decoding } from "./capture.js";
import type { DescribedMessage, DescribedTlv } from "./describe.js";

const DECODE_VERSION = 1;

export function* asJson(decoding: Decoding): Generator<string> {
  yield `{"version":${DECODE_VERSION},"packets":[`;
  let separator = "";
  for (const packet of decoding.packets()) {
    yield `${separator}\n${JSON.stringify(packet)}`;
    separator = ",";
  }
  yield `\n],${JSON.stringify({ frames: decoding.frames, problems: decoding.problems }).slice(1)}\n`;
}

export function* asText(decoding: Decoding): Generator<string> {
  let count = 0;
  for (const packet of decoding.packets()) {
    yield `${count++ > 0 ? "\n" : ""}${packetLines(packet).join("\n")}\n`;
  }
  if (decoding.frames !== undefined)
    yield `${count > 0 ? "\n" : ""}RFC 5444 packets: ${count}; frames: ${decoding.frames}\n`;
}

const present = (separator: string, ...parts: (string | false | undefined)[]): string =>
  parts.filter(Boolean).join(separator);
const field = (label: string, value: string | number | undefined): string | undefined =>
  value === undefined ? undefined : `${label} ${value}`;
const indented = (line: string): string => `  ${line}`;

function packetLines(packet: CapturedPacket): string[] {
  const origin = present(
    "  ",
    field("frame", packet.frame),
    packet.time,
    packet.interface,
    packet.source && `${packet.source} > ${packet.destination}`,
    packet.transport === "ip" && "IP protocol 138",
    field("reassembled from frames", packet.fragments?.join(", ")),
  );
  return [
    ...(origin ? [origin] : []),
    present(", ", "packet", field("sequence", packet.sequenceNumber), `${packet.size} octets`),
    ...packet.tlvs.map(tlvText).map(indented),
    ...packet.messages.flatMap(messageLines).map(indented),
    ...packet.problems.map((problem) => indented(`MALFORMED: ${problem}`)),
  ];
}

function messageLines(message: DescribedMessage): string[] {
  const header = present(
    ", ",
    present(" ", message.name ?? `message type ${message.type}`, field("from", message.originator)),
    field("sequence", message.sequenceNumber),
    field("hop limit", message.hopLimit),
    field("hop count", message.hopCount),
    `${message.size} octets`,
  );
  const width = message.addresses.reduce((widest, { address }) => Math.max(widest, address.length), 0);
  const body = [
    ...message.tlvs.map(tlvText),
    ...message.addresses.map(({ address, tlvs }) => `${address.padEnd(width)}  ${tlvs.map(tlvText).join("; ")}`.trim()),
    ...(message.malformed?.hex.match(/.{1,64}/g) ?? []),
  ];
  return [header, ...body.map(indented)];
}

function tlvText({ type, extension, name, value, text }: DescribedTlv): string {
  if (text !== undefined) return `${name} ${text}`;
  return present(" ", name ?? `TLV ${type}`, extension !== 0 && `extension ${extension}`, value && `0x${value}`);
}
