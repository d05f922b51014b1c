// A receiver drops a frame that is over its own MTU, and nothing tells the sender. So no packet is larger than
// ASSUMED_MTU, and a router whose interface takes less says so in its HELLOs.
import { HelloTlvType } from "../../wire/code-points.js";
import { wordOf, wordTlv } from "../../wire/rfc5444/model.js";
import type { ProtocolContext } from "../host/context.js";
import { ASSUMED_MTU } from "../host/device.js";
import type { HelloExtension } from "./extension.js";
import type { Neighborhood } from "./neighborhood.js";
import type { Link } from "./tuples.js";

/** RFC 791 §3.2. */
const SMALLEST_MTU = 68;

export class LinkMtus implements HelloExtension {
  /** Only of the links that take less than is assumed. */
  private readonly theirs = new Map<Link, number>();
  /** By interface, likewise. */
  private own = new Map<string, number>();

  constructor(
    private readonly context: ProtocolContext,
    private readonly neighborhood: Neighborhood,
    private readonly triggerHello: (interfaceName: string) => void,
  ) {}

  devicesChanged(): void {
    const before = this.own;
    const narrow = this.context.devices().filter(({ mtu }) => mtu < ASSUMED_MTU);
    this.own = new Map(narrow.map(({ name, mtu }) => [name, mtu]));
    for (const [name, mtu] of this.own) if (mtu !== before.get(name)) this.triggerHello(name);
  }

  readonly inspect: HelloExtension["inspect"] = ({ message }) => {
    const tlv = message.tlvs.find(({ type, extension }) => type === HelloTlvType.MTU && extension === 0);
    // The type is from the range for experiments, so a value that cannot be an MTU is someone else's.
    const mtu = tlv?.value.length === 2 && wordOf(tlv) >= SMALLEST_MTU ? wordOf(tlv) : ASSUMED_MTU;
    if (mtu >= ASSUMED_MTU && this.theirs.size === 0) return undefined;
    return ({ link }) => {
      if (mtu === (this.theirs.get(link) ?? ASSUMED_MTU)) return;
      if (mtu < ASSUMED_MTU) this.theirs.set(link, mtu);
      else this.theirs.delete(link);
      this.update(link.interfaceName);
    };
  };

  readonly decorate: HelloExtension["decorate"] = ({ interfaceName, tlvs }) => {
    const mtu = this.own.get(interfaceName);
    if (mtu !== undefined) tlvs.push(wordTlv(HelloTlvType.MTU, mtu));
    if (this.theirs.size > 0) this.update(interfaceName);
  };

  private update(interfaceName: string): void {
    let narrowest = ASSUMED_MTU;
    for (const [link, mtu] of this.theirs) {
      if (link.interfaceName !== interfaceName) continue;
      if (this.neighborhood.linksOn(interfaceName).has(link)) narrowest = Math.min(narrowest, mtu);
      else this.theirs.delete(link);
    }
    this.context.setNeighborMtu(interfaceName, narrowest);
  }
}
