// Multi-topology OLSRv2 (RFC 7722) for one address family. OLSRv2 itself keeps the default topology. Each further
// one is a Layer, whose routes go into a table that its DSCPs select.
import type { LocalInterface, Protocol, ProtocolContext } from "../host/context.js";
import type { Nhdp } from "../nhdp/nhdp.js";
import type { Tc } from "../olsrv2/messages.js";
import type { Olsrv2 } from "../olsrv2/olsrv2.js";
import type { TopologySettings } from "./config.js";
import { extendContent, extendHello, typesTlv } from "./generation.js";
import { Layer } from "./layer.js";
import { typesIn } from "./messages.js";
import { multiTopologyViews } from "./views.js";

export class MultiTopology implements Protocol {
  readonly views: Protocol["views"];
  private readonly layers: Layer[];

  constructor(context: ProtocolContext, nhdp: Nhdp, olsrv2: Olsrv2, topologies: readonly TopologySettings[]) {
    const layers = (this.layers = topologies.map((settings) => new Layer(context, nhdp, olsrv2, settings)));
    this.views = multiTopologyViews(layers);
    const selections = topologies.flatMap(({ dscp, table }) => dscp.map((one) => ({ dscp: one, table })));
    context.facility("steering").select(context.family, selections);

    nhdp.extend({
      inspect(hello, { interfaceName }) {
        const types = typesIn(hello.message, olsrv2.settings.metricType);
        const readings = layers.map((layer) => layer.readHello(hello, interfaceName, types));
        return (sender) => {
          if (readings.filter((apply) => apply(sender)).length > 0) olsrv2.neighborsChanged();
        };
      },
      decorate: (draft) => extendHello(draft, layers, olsrv2.settings, !olsrv2.heldBack),
    });

    const readings = new WeakMap<Tc, (Tc | undefined)[]>();
    olsrv2.extend({
      inspectTc(tc, message) {
        const types = typesIn(message, olsrv2.settings.metricType);
        readings.set(
          tc,
          layers.map((layer) => layer.readTc(tc, message, types)),
        );
      },
      tcProcessed: (tc) => readings.get(tc)?.forEach((own, index) => own && layers[index]!.topology.process(own)),
      advertising(advertised, peers) {
        if (layers.filter((layer) => layer.updateMprs()).length > 0) nhdp.triggerHello();
        return {
          ...advertised,
          content: extendContent(advertised.content, peers, layers, olsrv2.settings),
          tlvs: [...(advertised.tlvs ?? []), typesTlv(layers, olsrv2.settings)],
        };
      },
      routesComputed() {
        for (const layer of layers) layer.updateRoutes();
        context.setRoutes(
          layers.flatMap(({ routes, settings: { table } }) => routes.map((route) => ({ ...route, table }))),
        );
      },
    });
  }

  setInterfaces(interfaces: readonly LocalInterface[]): void {
    for (const layer of this.layers) {
      for (const { name, manet } of interfaces) if (manet && layer.isOn(name)) layer.metricOf(name);
      layer.topology.dropOwned();
    }
  }
}
