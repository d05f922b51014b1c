// The line above the map: what is chosen there, and in a live view what can be done to it.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { directionKey, nameOfInterface } from "../../model/topology.js";
import { bothWays, describeLink } from "./link-quality.js";
import type { View } from "./view.js";
import { Choice } from "./widgets.js";

/** The past cannot be changed, and a button there would show the wrong state. */
function Action({ view, id, step, children }: { view: View; id: string; step: object; children: string }): VNode {
  return (
    <button
      id={id}
      type="button"
      disabled={!view.following || view.lab!.isGone}
      onClick={() => void view.lab!.perform(step)}
    >
      {children}
    </button>
  );
}

export function NodeControls({ view }: { view: View }): VNode {
  const { node } = view.selection;
  const { router } = view.oracle.observation.nodes.find(({ plan }) => plan.name === node)!;
  return (
    <>
      {view.lab && router !== "none" && (
        <Action view={view} id="router-switch" step={{ [router === "running" ? "stop" : "start"]: node }}>
          {`${router === "running" ? "Stop" : "Start"} the router of ${node}`}
        </Action>
      )}
      <span class="hint">Click a node or a link. Ctrl-click a source, and Shift-click a destination.</span>
    </>
  );
}

export function LinkControls({ view }: { view: View }): VNode | null {
  const [way, setWay] = useState("--");
  const [loss, setLoss] = useState("50");
  const { directions } = view.replay;
  const direction = directions.find((one) => directionKey(one) === view.selection.link);
  if (!direction) return null;
  const { from, to, outward, inward } = bothWays(view.oracle.observation.links)(direction);
  const told = `${from.node} → ${to.node}: ${describeLink(outward)}; back: ${describeLink(inward)}`;
  if (!view.lab) return <span id="chosen-link">{told}</span>;
  const hasBack = directions.some((other) => other.from === to && other.to === from);
  const ways = Object.entries(hasBack ? { "--": "both ways", "->": "this way", "<-": "back" } : { "->": "this way" });
  const chosenWay = hasBack ? way : "->";
  const link = `${nameOfInterface(from)} ${chosenWay} ${nameOfInterface(to)}`;
  const setStep = { set: { link, loss: `${loss}%` } };
  const onSubmit = (event: Event): void => {
    event.preventDefault();
    if (view.following) void view.lab!.perform(setStep);
  };
  return (
    <form class="choices" onSubmit={onSubmit}>
      <span id="chosen-link">{told}</span>
      <Choice id="way" label="Direction" options={ways} value={chosenWay} onChoice={setWay} />
      <Action view={view} id="cut" step={{ cut: link }}>
        Cut
      </Action>
      <Action view={view} id="restore" step={{ restore: link }}>
        Restore
      </Action>
      <input
        id="loss"
        type="number"
        aria-label="Loss in percent"
        {...{ min: 0, max: 100, step: "any", required: true, value: loss }}
        onInput={({ currentTarget }) => setLoss(currentTarget.value)}
      />
      <Action view={view} id="set-loss" step={setStep}>
        Set % loss
      </Action>
    </form>
  );
}
