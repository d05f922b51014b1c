// Finds a node by its name, a part of that, or an address.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { parsePrefix } from "../../../daemon/wire/address.js";
import { namesOf, ownersOf } from "../replay/names.js";
import type { View } from "./view.js";

export function NodeSearch({ view }: { view: View }): VNode {
  const names = useMemo(() => namesOf(view.replay.history), []);
  const options = useMemo(() => names.map((name) => <option value={name} />), []);
  const find = ({ currentTarget: field }: { currentTarget: HTMLInputElement }): void => {
    const wanted = field.value.trim();
    const lower = wanted.toLowerCase();
    const node =
      names.find((name) => name === wanted) ??
      ownersOf(view.replay.history).get(parsePrefix(wanted) ?? "") ??
      names.find((name) => name.toLowerCase() === lower) ??
      names.find((name) => name.toLowerCase().includes(lower));
    field.setCustomValidity(node === undefined ? "No node has that name or address." : "");
    if (!field.reportValidity() || wanted === "") return;
    view.select({ node: node!, link: undefined });
    view.showOnMap("node");
  };
  return (
    <>
      <input
        id="search"
        type="search"
        list="node-names"
        placeholder="Find a node"
        aria-label="Find a node by its name or address"
        onInput={({ currentTarget }) => currentTarget.setCustomValidity("")}
        onChange={find}
      />
      <datalist id="node-names">{options}</datalist>
    </>
  );
}
