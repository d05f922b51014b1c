// The chosen node's links, and the worst of the whole network.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { deliveryRatio, type LinkSettings } from "../../model/link-settings.js";
import { type Direction, directionKey, nameOfInterface } from "../../model/topology.js";
import { byName } from "../../model/wording.js";
import { bothWays, describeLink, type TwoWayLink } from "./link-quality.js";
import type { View } from "./view.js";
import { Card, Link, Listing, Note } from "./widgets.js";

/** One for each pair of interfaces, in the direction that comes first. */
function distinct<Way extends Direction>(directions: readonly Way[]): Way[] {
  const keyOf = ({ from, to }: Direction): string => [from.port, to.port].sort().join();
  return [...new Map(directions.toReversed().map((direction) => [keyOf(direction), direction])).values()];
}

/** The map knows a link by a direction that has carried something. */
function choose(view: View, { from, to }: Direction): void {
  const known = view.replay.directions.some((one) => one.from === from && one.to === to);
  view.select({ node: from.node, link: directionKey(known ? { from, to } : { from: to, to: from }) });
  view.showOnMap("node");
}

export function LinkPanel({ view }: { view: View }): VNode {
  const { node, moment } = view.selection;
  const { links, nodes } = view.oracle.observation;
  const own = useMemo(() => {
    // Where nodes move, those out of range are of interest only if they can be restored.
    const cut = view.replay.history.positions && !view.lab ? [] : view.replay.cutDirections(moment);
    const touching = [...links, ...cut].filter(({ from, to }) => from.node === node || to.node === node);
    const outward = touching.map(({ from, to }) => (from.node === node ? { from, to } : { from: to, to: from }));
    return distinct(outward)
      .map(bothWays(links))
      .sort(
        (a, b) => Number(!a.outward && !a.inward) - Number(!b.outward && !b.inward) || byName(a.to.node, b.to.node),
      );
  }, [links, node]);
  const { interfaces } = nodes.find(({ plan }) => plan.name === node)!.kernel;
  return (
    <Card id="links" heading={`Links of ${node}`}>
      <Listing
        id="node-links"
        headings={["on", "neighbour", "out", "in"]}
        items={own}
        empty="It has none."
        row={(link) => ({
          key: directionKey(link),
          cells: [
            <Link title="Choose this link" to={() => choose(view, link)}>
              {link.from.name}
            </Link>,
            <Link to={() => view.select({ node: link.to.node })}>{nameOfInterface(link.to)}</Link>,
            describeLink(link.outward),
            describeLink(link.inward),
          ],
        })}
      />
      {interfaces
        .filter(({ name, addresses }) => name !== "lo" || addresses.length > 0)
        .map(({ name, up, addresses }) => (
          <Note>{`${name} is ${up ? "up" : "down"}: ${addresses.join(", ")}`}</Note>
        ))}
    </Card>
  );
}

const ratioOf = (settings: LinkSettings | undefined): number => (settings ? deliveryRatio(settings) : 0);

/** A frame and its acknowledgement must both cross. */
const roundTripOf = ({ outward, inward }: TwoWayLink): number => ratioOf(outward) * ratioOf(inward);

export function WorstLinksPanel({ view }: { view: View }): VNode {
  const { links } = view.oracle.observation;
  const worst = useMemo(
    () =>
      distinct(links)
        .map(bothWays(links))
        .filter((link) => roundTripOf(link) < 1)
        .sort((a, b) => roundTripOf(a) - roundTripOf(b) || byName(a.from.node, b.from.node)),
    [links],
  );
  return (
    <Card id="worst" heading={["Worst links", <span class="hint">by their loss in both directions</span>]}>
      <Listing
        id="worst-links"
        headings={["link", "there", "back"]}
        items={worst}
        empty="No link that is up loses anything."
        row={(link) => {
          const name = <Link to={() => choose(view, link)}>{`${link.from.node} – ${link.to.node}`}</Link>;
          return { key: directionKey(link), cells: [name, describeLink(link.outward), describeLink(link.inward)] };
        }}
      />
    </Card>
  );
}
