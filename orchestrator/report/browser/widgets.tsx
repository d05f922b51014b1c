// The parts that panels are made of. Nothing in a page is ever parsed as markup: strings become text nodes.
import type { ComponentChild, ComponentChildren, VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { counted } from "./format.js";

const ROWS_AT_FIRST = 100;

/** In pixels from the end of a list. */
const NEAR_THE_END = 200;

interface CardProps {
  id: string;
  heading: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ id, heading, children }: CardProps): VNode {
  return (
    <section id={id} class="card">
      <h2>{heading}</h2>
      {children}
    </section>
  );
}

export function Link({ to, title, children }: { to: () => void; title?: string; children: ComponentChildren }): VNode {
  return (
    <button class="link" title={title} onClick={to}>
      {children}
    </button>
  );
}

export function Note({ children }: { children: ComponentChildren }): VNode {
  return <p class="note">{children}</p>;
}

export interface Row {
  /** A row that keeps its key keeps the focus. */
  key: string | number;
  cells: ComponentChild[];
  class?: string | undefined;
}

interface ListingProps<Item> {
  id: string;
  headings: string[];
  items: readonly Item[];
  /** It is called only for the rows that are shown. */
  row: (item: Item, index: number) => Row;
  empty?: string | undefined;
}

/** It grows as the reader scrolls, since a row may take a search of the graph. */
export function Listing<Item>({ id, headings, items, row, empty }: ListingProps<Item>): VNode {
  const [shown, setShown] = useState(ROWS_AT_FIRST);
  const onScroll = ({ currentTarget: list }: { currentTarget: HTMLElement }): void => {
    if (shown < items.length && list.scrollHeight - list.scrollTop - list.clientHeight < NEAR_THE_END)
      setShown(shown + ROWS_AT_FIRST);
  };
  return (
    <div id={id} class="scroll" onScroll={onScroll}>
      {items.length > 0 ? (
        <table>
          <thead>
            <tr>
              {headings.map((heading) => (
                <th>{heading}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {items
              .slice(0, shown)
              .map(row)
              .map(({ key, cells, class: kind }) => (
                <tr key={key} class={kind}>
                  {cells.map((cell) => (
                    <td>{cell}</td>
                  ))}
                </tr>
              ))}
          </tbody>
        </table>
      ) : (
        empty && <Note>{empty}</Note>
      )}
      {items.length > shown && (
        <button class="link more" onClick={() => setShown(Infinity)}>
          Show all {counted(items.length, "row")}
        </button>
      )}
    </div>
  );
}

interface ChoiceProps {
  id: string;
  label: string;
  options: readonly (readonly [value: string, label: string])[];
  value: string;
  onChoice: (value: string) => void;
}

export function Choice({ id, label, options, value, onChoice }: ChoiceProps): VNode {
  // There may be thousands.
  const listed = useMemo(() => options.map(([own, text]) => <option value={own}>{text}</option>), [options.join()]);
  return (
    <select id={id} aria-label={label} value={value} onChange={({ currentTarget }) => onChoice(currentTarget.value)}>
      {listed}
    </select>
  );
}
