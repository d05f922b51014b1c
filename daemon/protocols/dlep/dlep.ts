// The router's side of the Dynamic Link Exchange Protocol (RFC 8175), for one family's links.
import type { Protocol, ProtocolContext } from "../host/context.js";
import { RadioLinks } from "../metrics/radio-links.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { DlepSettings } from "./config.js";
import { Modems } from "./modems.js";
import { dlepViews } from "./views.js";

export class Dlep implements Protocol {
  readonly views: Protocol["views"];
  private readonly modems: Modems;

  constructor(context: ProtocolContext, settings: DlepSettings, nhdp: Nhdp | undefined) {
    this.modems = context.shared("dlep", () => new Modems(context, settings));
    if (nhdp) this.modems.listen(new RadioLinks(context, nhdp, this.modems));
    this.views = this.modems.context === context ? dlepViews(this.modems) : {};
  }

  setInterfaces(): void {
    // A modem serves a device, whichever addresses that has.
  }

  devicesChanged(): void {
    this.modems.devicesChanged();
  }

  stop(): void {
    this.modems.stop();
  }
}
