// HAA's option in Router Advertisements, and its two ICMPv6 messages (§4).
import { type Address, isLinkLocal, isRoutable, prefixParts } from "../../../wire/address.js";
import { MalformedError } from "../../../wire/bytes.js";
import { ExperimentalNdOption, HaaIcmpType } from "../../../wire/code-points.js";
import { type IcmpMessage, requireLength } from "../../../wire/icmp.js";
import { ICMP_HEADER } from "../../../wire/ip-packet.js";
import { addressAt, blankOption, readOptions, readRouterMessage } from "../../../wire/neighbor-discovery.js";

const DEFAULT_NODE_LENGTH = 40;
const NODE_OPTION_LENGTH = 24;
const ERROR_BIT = 0x8000;

export interface DefaultNodeOption {
  /** From the sender to the border router. */
  hops: number;
  lifetimeSeconds: number;
  node: Address;
  border: Address;
}

/** A Global Address Solicitation. */
export interface Solicitation {
  identifier: number;
  /** Link-local. */
  address: Address;
}

/** A Global Address Advertisement. With neither an error nor a lifetime, it says that the registry is full. */
export interface Allocation extends Solicitation {
  duplicate: boolean;
  prefixLength: number;
  lifetimeSeconds: number;
}

export function defaultNodeOption({ hops, lifetimeSeconds, node, border }: DefaultNodeOption): Buffer {
  const option = blankOption(ExperimentalNdOption.HAA, DEFAULT_NODE_LENGTH);
  option.writeUInt16BE(hops, 2);
  option.writeUInt32BE(lifetimeSeconds, 4);
  option.set([...prefixParts(node).bytes, ...prefixParts(border).bytes], 8);
  return option;
}

/** Gives nothing for an ordinary Router Advertisement. */
export function readDefaultNode(message: IcmpMessage): DefaultNodeOption | undefined {
  const option = readRouterMessage(message).find(([type]) => type === ExperimentalNdOption.HAA);
  if (!option) return undefined;
  requireLength(option, DEFAULT_NODE_LENGTH, "the Default Node option");
  const [node, border] = [addressAt(option, 8), addressAt(option, 24)];
  if (!isRoutable(border) || !(isLinkLocal(node) || isRoutable(node)))
    throw new MalformedError("the Default Node option has an address that is not unicast");
  return { hops: option.readUInt16BE(2), lifetimeSeconds: option.readUInt32BE(4), node, border };
}

function nodeMessage(type: number, lifetime: number, word: number, { identifier, address }: Solicitation): Buffer {
  const option = blankOption(ExperimentalNdOption.HAA, NODE_OPTION_LENGTH);
  option.writeUInt16BE(word, 2);
  option.writeUInt32BE(identifier, 4);
  option.set(prefixParts(address).bytes, 8);
  return Buffer.concat([Buffer.of(type, 0, 0, 0, 0, 0, lifetime >> 8, lifetime & 0xff), option]);
}

export function solicitationMessage(solicitation: Solicitation): Buffer {
  return nodeMessage(HaaIcmpType.GS, 0, 0, solicitation);
}

export function allocationMessage(allocation: Allocation): Buffer {
  const { duplicate, prefixLength, lifetimeSeconds } = allocation;
  return nodeMessage(HaaIcmpType.GA, lifetimeSeconds, (duplicate ? ERROR_BIT : 0) | prefixLength, allocation);
}

function readNodeOption({ code, bytes }: IcmpMessage): Solicitation & { word: number } {
  const option = readOptions(bytes, ICMP_HEADER).find(([type]) => type === ExperimentalNdOption.HAA);
  if (code !== 0 || !option) throw new MalformedError("the code is not 0, or there is no node option");
  requireLength(option, NODE_OPTION_LENGTH, "the node option");
  return { word: option.readUInt16BE(2), identifier: option.readUInt32BE(4), address: addressAt(option, 8) };
}

export function readSolicitation(message: IcmpMessage): Solicitation {
  const { identifier, address } = readNodeOption(message);
  if (!isLinkLocal(address)) throw new MalformedError(`${address} is not link-local`);
  return { identifier, address };
}

export function readAllocation(message: IcmpMessage): Allocation {
  const { word, identifier, address } = readNodeOption(message);
  const prefixLength = word & ~ERROR_BIT;
  if (!isRoutable(address) || prefixLength > 128)
    throw new MalformedError(`${address}/${prefixLength} cannot be given`);
  const lifetimeSeconds = message.bytes.readUInt16BE(6);
  return { identifier, address, prefixLength, duplicate: word >= ERROR_BIT, lifetimeSeconds };
}
