// Address autoconfiguration for one family: a method that assigns, and perhaps MAD to watch over what it assigned.
import type { Address } from "../../wire/address.js";
import { limitsOf } from "../common/limit.js";
import type { LocalInterface, Protocol, ProtocolContext } from "../host/context.js";
import { Brdp } from "./brdp/brdp.js";
import { randomBytes } from "./common/address-choice.js";
import { AddressManager } from "./common/address-manager.js";
import type { Method, Setup, Environment } from "./common/method.js";
import { Haa } from "./haa/haa.js";
import { RandomChoice, Watch } from "./mad/mad.js";
import { Perkins } from "./perkins/perkins.js";
import { assignsIn, type AutoconfSettings, watchOf } from "./scope.js";
import { autoconfViews } from "./views.js";
import { Yaap } from "./yaap/yaap.js";

const IDENTIFIER_LENGTH = 16;

export class Autoconf implements Protocol {
  readonly views: Protocol["views"];
  private readonly setup: Setup;
  private readonly watch: Watch | undefined;
  private readonly method: Method | undefined;
  private readonly relinquished = new Set<Address>();

  constructor(
    context: ProtocolContext,
    private readonly settings: AutoconfSettings,
    environment: Environment,
  ) {
    const addresses = new AddressManager(context);
    const identifier = persistentIdentifier(context);
    const limits = limitsOf(context, "autoconf", settings.limits);
    const relinquish = (...given: Address[]): void => this.relinquish(given);
    this.setup = { ...environment, context, addresses, identifier, limits, relinquish };
    const watching = watchOf(settings);
    this.watch = watching && new Watch(this.setup, watching, (address) => this.relinquishAddress(address));
    this.method = assignsIn(settings, context.family) ? this.startMethod(settings) : undefined;
    this.views = { ...autoconfViews(settings, this.setup, this.method), ...this.watch?.views, ...this.method?.views };
  }

  /** Comes after the routing protocols have seen the same change. */
  setInterfaces(interfaces: readonly LocalInterface[]): void {
    for (const address of this.relinquished) {
      if (interfaces.some(({ addresses }) => addresses.includes(address))) continue;
      this.relinquished.delete(address);
      this.setup.olsrv2?.disown(address);
    }
    this.watch?.setInterfaces(interfaces);
  }

  devicesChanged(): void {
    this.setup.addresses.refresh();
    this.method?.devicesChanged();
  }

  leave(interfaceNames: readonly string[]): void {
    this.setup.addresses.leave(interfaceNames);
  }

  /** A reload replaces the router. The addresses stay only if the same method will look after them. */
  handOver(next: AutoconfSettings | undefined): void {
    if (next?.method !== this.settings.method || !assignsIn(next, this.setup.context.family)) this.stop();
  }

  stop(): void {
    this.method?.stop?.();
    this.setup.addresses.release();
  }

  private startMethod(settings: AutoconfSettings): Method {
    switch (settings.method) {
      case "perkins":
        return new Perkins(this.setup, settings);
      case "mad":
        return new RandomChoice(this.setup, settings, this.watch!);
      case "yaap":
        return new Yaap(this.setup, settings);
      case "haa":
        return new Haa(this.setup, settings);
      case "brdp":
        return new Brdp(this.setup, settings);
    }
  }

  private relinquishAddress(address: Address): void {
    this.method?.relinquishAddress(address);
    // It may be an inherited one, which the method knows nothing of.
    this.relinquish([address]);
  }

  private relinquish(given: Address[]): void {
    const { nhdp, addresses } = this.setup;
    const fresh = given.filter((address) => !this.relinquished.has(address));
    const renamed = nhdp?.neighborhood.local.interfaces.filter(
      (local) => local.manet && local.addresses.every((address) => fresh.includes(address)),
    );
    // Neighbours know such an interface by no other address, and would keep a link to what is now someone else.
    if (renamed?.length) nhdp!.leave(renamed.map(({ name }) => name));
    for (const address of fresh) this.relinquished.add(address);
    addresses.drop(...given);
  }
}

/** In the form of a random UUID (RFC 4122 §4.4). */
function persistentIdentifier(context: ProtocolContext): Buffer {
  const stored = context.persistentValue("identifier");
  const saved = stored.load();
  if (typeof saved === "string" && /^[0-9a-f]{32}$/.test(saved)) return Buffer.from(saved, "hex");
  const identifier = randomBytes(() => context.random(), IDENTIFIER_LENGTH);
  identifier[6] = 0x40 | (identifier[6]! & 0x0f);
  identifier[8] = 0x80 | (identifier[8]! & 0x3f);
  stored.save(identifier.toString("hex"));
  return identifier;
}
