// Where to begin in a restless network: the pairs that had most outages, and the routes that changed most.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { Prefix } from "../../../daemon/wire/address.js";
import { formatSeconds } from "../../oracle/story.js";
import { flappingRoutes } from "../replay/flapping.js";
import { nameOfPair } from "./routes.js";
import type { View } from "./view.js";
import { Card, Link, Listing } from "./widgets.js";

const ROUTES_LISTED = 500;

export function FlappingPanel({ view }: { view: View }): VNode {
  const { overview } = view.data;
  const routes = useMemo(() => flappingRoutes(view.replay.history, ROUTES_LISTED), [overview]);
  const pair = (source: string, target: Prefix): VNode => (
    <Link to={() => view.select({ source, target, node: source })}>{nameOfPair(view, source, target)}</Link>
  );
  return (
    <Card id="flapping" heading="Flapping most">
      <div class="abreast">
        <Listing
          id="flapping-pairs"
          headings={["pair", "outages", "longest"]}
          items={overview.routesAll ? overview.outages : []}
          empty={overview.routesAll ? "No pair had an outage." : "A pair that sends nothing needs no route here."}
          row={({ source, prefix, count, lasted }) => {
            return { key: `${source} ${prefix}`, cells: [pair(source, prefix), count, formatSeconds(lasted)] };
          }}
        />
        <Listing
          id="flapping-routes"
          headings={["route", "changes"]}
          items={routes}
          empty="No route changed once it was there."
          row={({ node, prefix, changes }, index) => ({ key: index, cells: [pair(node, prefix), changes] })}
        />
      </div>
    </Card>
  );
}
