// Wireshark's dissector as an independent reader of RFC 5444 packets.
import { execa } from "execa";

/** Wireshark rates its complaints about RFC 5444 as warnings, so a filter on errors alone would miss them. */
const FAULTY = "_ws.malformed || packetbb.error || _ws.expert.severity == error";

async function tshark(path, ...options) {
  try {
    return (await execa("tshark", ["-n", "-r", path, ...options], { maxBuffer: 500_000_000 })).stdout;
  } catch (error) {
    if (error.code !== "ENOENT") throw error;
    throw new Error("tshark is not installed (apt-get install tshark)", { cause: error });
  }
}

/** For each frame, the text of each field. */
export async function readFields(path, fields, ...options) {
  const lines = await tshark(path, ...options, "-T", "fields", ...fields.flatMap((field) => ["-e", field]));
  return lines === "" ? [] : lines.split("\n").map((line) => line.split("\t"));
}

/** The frames of a capture that tshark finds fault with, as `{ frame, problem }`. Frames count from 1. */
export async function faultyPackets(path) {
  const rows = await readFields(path, ["frame.number", "_ws.expert.message"], "-Y", FAULTY);
  return rows.map(([frame, problem]) => ({ frame: Number(frame), problem }));
}

/** The RFC 5444 packets of a capture as tshark reads them. Check the count: an empty capture has no faults either. */
export async function dissectPackets(path) {
  const frames = await tshark(path, "-Y", "packetbb", "-T", "json", "--no-duplicate-keys", "-J", "packetbb");
  return JSON.parse(frames).map((frame) => packetFromTree(frame._source.layers.packetbb));
}

/** Turns tshark's JSON for one packet into the model of daemon/wire/rfc5444, with its messages decoded. */
export function packetFromTree(tree) {
  const block = tree["packetbb.tlvblock"];
  return {
    sequenceNumber: numberIn(tree["packetbb.header"], "seqnr"),
    tlvs: block && listIn(block, "tlv").map((tlv) => tlvFromTree(tlv, "pkttlv")),
    messages: listIn(tree, "msg").map(messageFromTree),
  };
}

function messageFromTree(tree) {
  const header = tree["packetbb.msg.header"];
  const addressLength = numberIn(header, "msg.addrsize");
  return {
    type: numberIn(header, "msg.type"),
    addressLength,
    originator: header["packetbb.msg.origaddr4"] ?? header["packetbb.msg.origaddr6"],
    hopLimit: numberIn(header, "msg.hoplimit"),
    hopCount: numberIn(header, "msg.hopcount"),
    sequenceNumber: numberIn(header, "msg.seqnum"),
    tlvs: listIn(tree["packetbb.tlvblock"], "tlv").map((tlv) => tlvFromTree(tlv, "msgtlv")),
    addresses: listIn(tree, "msg.addr").flatMap((block) => addressesFromTree(block, addressLength)),
  };
}

function addressesFromTree(block, addressLength) {
  const field = addressLength === 4 ? "msg.addr.value4" : "msg.addr.value6";
  const details = listIn(block, `${field}_tree`);
  const entries = listIn(block, field).map((address, index) => {
    const length = numberIn(details[index], "msg.addr.value.prefix") ?? addressLength * 8;
    return { address: length === addressLength * 8 ? address : `${address}/${length}`, tlvs: [] };
  });
  for (const tree of listIn(block["packetbb.tlvblock"], "tlv")) {
    const tlv = tlvFromTree(tree, "addrtlv");
    const covered = entries.slice(numberIn(tree, "tlv.indexstart"), numberIn(tree, "tlv.indexend") + 1);
    const multivalue = numberIn(tree["packetbb.tlv.flags_tree"], "tlv.hasmultivalue") === 1;
    const size = tlv.value.length / covered.length;
    covered.forEach((entry, index) => {
      entry.tlvs.push(multivalue ? { ...tlv, value: tlv.value.subarray(index * size, (index + 1) * size) } : tlv);
    });
  }
  return entries;
}

function tlvFromTree(tree, kind) {
  return {
    type: numberIn(tree, `${kind}.type`),
    extension: numberIn(tree, "tlv.typeext") ?? 0,
    value: Buffer.from((tree["packetbb.tlv.value"] ?? "").replaceAll(":", ""), "hex"),
  };
}

function numberIn(tree, field) {
  const text = tree[`packetbb.${field}`];
  return text === undefined ? undefined : Number(text);
}

/** tshark makes a list of a field only where it occurs more than once. */
function listIn(tree, field) {
  return [tree[`packetbb.${field}`] ?? []].flat();
}
