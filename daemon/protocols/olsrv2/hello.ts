// OLSRv2's part in NHDP's HELLOs (RFC 7181 §15).
import { type Address, contains, isAddress, isLinkLocal, mayBeOriginator, type Prefix } from "../../wire/address.js";
import { AddressTlvType, MessageTlvType } from "../../wire/code-points.js";
import { bitsOf, octetOf, octetTlv, type Tlv, tlvsOfType } from "../../wire/rfc5444/model.js";
import { entryOf } from "../common/collections.js";
import { InvalidMessageError } from "../host/context.js";
import type { HelloExtension } from "../nhdp/extension.js";
import type { HelloSender } from "../nhdp/hello-processing.js";
import { type Hello, type HelloDraft, soleValue } from "../nhdp/messages.js";
import type { Olsrv2Settings } from "./config.js";
import type { DualStack } from "./dual-stack.js";
import type { LocalRouter } from "./local-router.js";
import { METRIC_KINDS, type Metrics, metricTlvs, MprBit, readMetrics } from "./messages.js";
import { type NeighborStates, sentByOlsrd2 } from "./neighbor-state.js";
import type { WillingnessPair } from "./parameters.js";

// What OLSRv2 reads from a HELLO (RFC 7181 §15.3).

type ReportedMetrics = ReadonlyMap<Prefix, Readonly<Metrics>>;

export interface Olsrv2Hello {
  originator: Address;
  willingness: WillingnessPair;
  metrics: ReportedMetrics;
  olsrd2: boolean;
  /** Absent unless the HELLO reports a link from the receiving interface. */
  ourLink?: { outMetric: number | undefined };
  /** Absent unless the HELLO reports a symmetric link from this router. */
  selected?: { flooding: boolean; routing: boolean };
}

export interface Receiver {
  router: LocalRouter;
  /** The addresses of the receiving interface, and of all. */
  receiving: readonly Address[];
  all: readonly Address[];
  metricType: number;
}

/** The one local address that the HELLO lists, of whichever interface, or with none the packet's source (§15.1). */
function impliedOriginator({ senderAddresses, attributes }: Hello): Address | undefined {
  const listed = senderAddresses.filter((own) => soleValue(own, attributes.get(own) ?? [], "LOCAL_IF"));
  const choices = listed.length > 0 ? listed : senderAddresses;
  return choices.length === 1 ? choices.find(isAddress) : undefined;
}

function mprBitsOf(tlvs: readonly Tlv[]): number {
  return bitsOf(tlvs, AddressTlvType.MPR) & (MprBit.FLOODING | MprBit.ROUTING);
}

function readReportedMetrics(hello: Hello, originator: Address | undefined, metricType: number): ReportedMetrics {
  const metrics = new Map<Prefix, Metrics>();
  for (const [address, tlvs] of hello.attributes) {
    const report = hello.reports.get(address);
    // A value of zero says nothing (RFC 7188 §4.3.3), and olsrd2 puts it on addresses that are only heard.
    if (mprBitsOf(tlvs) && report?.linkStatus !== "symmetric")
      throw new InvalidMessageError(`MPR ${address} has no symmetric link`);
    if (!report) {
      // Of no use, but two that disagree still make the HELLO invalid.
      if (hello.senderAddresses.includes(address)) readMetrics(address, tlvs, metricType, METRIC_KINDS);
      continue;
    }
    if (originator && contains(address, originator))
      throw new InvalidMessageError("the originator is its own neighbour");
    metrics.set(address, readMetrics(address, tlvs, metricType, METRIC_KINDS));
  }
  return metrics;
}

/** By metric type. They are the same for every receiver, and so are shared wherever the HELLO is. */
const reportedMetrics = new WeakMap<Hello, ReportedMetrics[]>();

/** Throws for the reasons of §15.3.1. Gives undefined for the HELLO of a router that runs NHDP alone. */
export function readOlsrv2Hello(
  hello: Hello,
  { router, receiving, all, metricType }: Receiver,
): Olsrv2Hello | undefined {
  const [willing, second] = tlvsOfType(hello.message.tlvs, MessageTlvType.MPR_WILLING);
  if (second) throw new InvalidMessageError("more than one MPR_WILLING");
  const originator = hello.message.originator ?? impliedOriginator(hello);
  if (originator && !mayBeOriginator(originator))
    throw new InvalidMessageError(`${originator} cannot be an originator`);
  if (
    (originator && router.partlyOwns(originator)) ||
    hello.senderAddresses.some((own) => router.clashesWithInterface(own))
  ) {
    throw new InvalidMessageError("the sender claims an address of this router");
  }

  const byType = entryOf(reportedMetrics, hello, () => []);
  const metrics = (byType[metricType] ??= readReportedMetrics(hello, originator, metricType));
  let selection: number | undefined;
  for (const address of all) {
    if (hello.reports.get(address)?.linkStatus !== "symmetric") continue;
    // The link-local address of our other interface may be another router's on this link.
    if (!isLinkLocal(address) || receiving.includes(address))
      selection = (selection ?? 0) | mprBitsOf(hello.attributes.get(address)!);
  }
  for (const kind of METRIC_KINDS) {
    const values = new Set(receiving.flatMap((address) => metrics.get(address)?.[kind] ?? []));
    if (values.size > 1) throw new InvalidMessageError("addresses of one interface have different metrics");
  }
  if (!willing || !originator) return undefined;

  const value = octetOf(willing);
  const willingness = { flooding: value >> 4, routing: value & 0x0f };
  const read: Olsrv2Hello = { originator, willingness, metrics, olsrd2: sentByOlsrd2(hello.message) };
  const heard = receiving.filter((address) => (hello.reports.get(address)?.linkStatus ?? "lost") !== "lost");
  if (heard.length > 0) read.ourLink = { outMetric: heard.flatMap((address) => metrics.get(address)?.linkIn ?? [])[0] };
  if (selection !== undefined) {
    read.selected = { flooding: (selection & MprBit.FLOODING) !== 0, routing: (selection & MprBit.ROUTING) !== 0 };
  }
  return read;
}

/** §15.3.2. Returns whether anything changed that MPRs, TCs or routes depend on. */
function applyOlsrv2Hello(states: NeighborStates, sender: HelloSender, hello: Olsrv2Hello): boolean {
  const changed = recordOlsrv2Hello(states, sender, hello);
  // §17.2.
  if (states.ofLink(sender.link).outMetric === undefined) states.neighborhood.denySymmetry(sender.link);
  return changed;
}

/** For one metric type. */
export function recordOlsrv2Hello(
  states: NeighborStates,
  { link, neighbor }: HelloSender,
  hello: Olsrv2Hello,
): boolean {
  let changed = false;
  const update = <T extends object, K extends keyof T>(target: T, key: K, value: T[K]): void => {
    changed ||= target[key] !== value;
    target[key] = value;
  };
  const state = states.ofNeighbor(neighbor);
  if (state.originator !== hello.originator) {
    for (const other of [...states.neighborhood.neighbors]) {
      if (states.ofNeighbor(other).originator === hello.originator) states.neighborhood.removeNeighbor(other);
    }
  }
  update(state, "originator", hello.originator);
  update(state.willingness, "flooding", hello.willingness.flooding);
  update(state.willingness, "routing", hello.willingness.routing);

  const linkState = states.ofLink(link);
  update(linkState, "olsrd2", hello.olsrd2);
  if (hello.ourLink) update(linkState, "outMetric", states.steadied(link, hello.ourLink.outMetric));
  if (hello.selected) {
    update(linkState, "floodingSelector", hello.selected.flooding);
    update(state, "routingSelector", hello.selected.routing);
  }
  hello.metrics.forEach(({ neighborIn, neighborOut }, address) => {
    const twoHop = link.twoHops.get(address);
    if (!twoHop) return;
    const known = states.ofTwoHop(twoHop);
    changed ||= known.inMetric !== neighborIn || known.outMetric !== neighborOut;
    known.inMetric = neighborIn;
    known.outMetric = neighborOut;
  });
  return changed;
}

export class HelloReader {
  /** NHDP hands over the same object for a HELLO that repeats the last. */
  private readings = new WeakMap<Hello, Olsrv2Hello>();

  constructor(
    private readonly router: LocalRouter,
    private readonly states: NeighborStates,
    private readonly dualStack: DualStack,
    private readonly metricType: number,
    private readonly changed: () => void,
  ) {}

  /** What a HELLO means depends on which addresses are ours. */
  forgetReadings(): void {
    this.readings = new WeakMap();
  }

  readonly inspect: HelloExtension["inspect"] = (hello, { interfaceName }) => {
    const { states } = this;
    const read = this.readings.get(hello) ?? this.read(hello, interfaceName);
    return (sender) => {
      this.dualStack.noteHello(sender.link, hello);
      if (read ? applyOlsrv2Hello(states, sender, read) : states.forgetLink(sender.link)) this.changed();
    };
  };

  private read(hello: Hello, interfaceName: string): Olsrv2Hello | undefined {
    const { router, metricType } = this;
    const { local } = this.states.neighborhood;
    const receiving = local.addressesOf(interfaceName);
    const read = readOlsrv2Hello(hello, { router, receiving, all: local.addresses, metricType });
    if (read) this.readings.set(hello, read);
    return read;
  }
}

// What OLSRv2 adds to a HELLO (RFC 7181 §15.1).

/** Every address of a neighbour gets its metrics, because receivers keep a 2-Hop Tuple for each. */
export function decorateHello(
  draft: HelloDraft,
  originator: Address | undefined,
  states: NeighborStates,
  { willingness, metricType }: Pick<Olsrv2Settings, "willingness" | "metricType">,
): void {
  draft.originator = originator;
  draft.tlvs.push(octetTlv(MessageTlvType.MPR_WILLING, (willingness.flooding << 4) | willingness.routing));
  for (const { link, symmetricNeighbor, tlvs } of draft.neighbors) {
    const peer = symmetricNeighbor && states.peerOf(symmetricNeighbor);
    const metrics: Metrics = { neighborIn: peer?.inMetric, neighborOut: peer?.outMetric };
    if (link && link.status !== "lost") metrics.linkIn = states.inMetricOf(link);
    if (link?.status === "symmetric") {
      metrics.linkOut = states.outMetricOf(link);
      const mpr = (peer?.state.floodingMpr ? MprBit.FLOODING : 0) | (peer?.state.routingMpr ? MprBit.ROUTING : 0);
      if (mpr) tlvs.push(octetTlv(AddressTlvType.MPR, mpr));
    }
    tlvs.push(...metricTlvs(metrics, metricType));
  }
}
