// What the lab did, and what changed at the chosen moment.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { describeTarget } from "../../../daemon/protocols/host/route-key.js";
import type { NodeState, Way } from "../../engine/history/format.js";
import type { LinkSettings } from "../../model/link-settings.js";
import { nameOfInterface } from "../../model/topology.js";
import { formatRoute } from "../../oracle/story.js";
import type { Change } from "../replay/replay.js";
import { clock } from "./format.js";
import { describeLink } from "./link-quality.js";
import type { View } from "./view.js";
import { Card, Link, Listing } from "./widgets.js";

/** The list of actions begins this many before the last one, once there are more than fill it. */
const ACTIONS_BEFORE = 50;

function describe({ topic, value }: Change, ports: Map<number, string>): string {
  if (topic.kind === "link")
    return `link to ${ports.get(topic.to)}: ${describeLink((value as LinkSettings | null) ?? undefined)}`;
  if (topic.kind === "route")
    return value
      ? formatRoute({ ...(value as Way), ...topic, destination: topic.prefix })
      : `${describeTarget({ ...topic, destination: topic.prefix })} removed`;
  const { router, interfaces } = value as NodeState;
  return [`router ${router}`, ...interfaces.map(({ name, up }) => `${name} ${up ? "up" : "down"}`)].join(", ");
}

export function EventPanel({ view }: { view: View }): VNode {
  const { actions, times, nodes } = view.replay.history;
  const { moment } = view.selection;
  const ports = useMemo(
    () => new Map(nodes.flatMap(({ interfaces }) => interfaces.map((own) => [own.port, nameOfInterface(own)]))),
    [],
  );
  const changes = useMemo(() => view.replay.changesAt(moment), [moment]);
  const last = actions.findLastIndex((action) => action.moment <= moment);
  const first = Math.max(0, ACTIONS_BEFORE * (Math.floor(last / ACTIONS_BEFORE) - 1));
  return (
    <Card id="events" heading="Events">
      <Listing
        id="changes"
        headings={["node", `last change, at ${clock(times[moment]!)}`]}
        items={changes}
        row={(change, index) => {
          const { node } = change;
          return { key: index, cells: [<Link to={() => view.select({ node })}>{node}</Link>, describe(change, ports)] };
        }}
      />
      <Listing
        id="actions"
        headings={["time", first > 0 ? `action, after ${first} earlier ones` : "action"]}
        items={actions.slice(first)}
        row={({ moment: began, done, title }) => {
          const when = <Link to={() => view.goToMoment(done)}>{clock(times[began]!)}</Link>;
          return { key: began, cells: [when, title], class: began > moment ? "skipped" : undefined };
        }}
      />
    </Card>
  );
}
