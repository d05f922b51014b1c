// The chosen node's log, on the run's clock and with names beside addresses. It follows the slider.
import type { ComponentChild, VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Address, parsePrefix } from "../../../daemon/wire/address.js";
import { type LogLine, logLinesOf } from "../replay/log-lines.js";
import { ownersOf } from "../replay/names.js";
import { clock } from "./format.js";
import type { View } from "./view.js";
import { Card, Link, Note } from "./widgets.js";

const POLL_PAUSE = 1000;

const MAY_BE_ADDRESS = /((?:\d{1,3}\.){3}\d{1,3}(?:\/32)?|[\da-f]{0,4}:[\da-f:]*:[\da-f]{1,4}(?:\/128)?)/i;

/** A report holds every log in plain HTML. A running lab is asked. */
function useLog({ lab, selection: { node } }: View): { text: string; remark?: string | undefined } {
  const [fetched, setFetched] = useState({ node: "", text: "" });
  useEffect(() => {
    if (!lab) return;
    const poll = (): void => {
      if (!lab.isGone) lab.logOf(node).then((text) => setFetched({ node, text }), console.debug);
    };
    poll();
    const timer = window.setInterval(poll, POLL_PAUSE);
    return () => clearInterval(timer);
  }, [node]);
  return useMemo(() => {
    if (lab) return { text: fetched.node === node ? fetched.text : "" };
    const log = document.querySelector(`#logs [data-node="${CSS.escape(node)}"]`);
    return { text: log?.querySelector("pre")?.textContent ?? "", remark: log?.querySelector(".note")?.textContent };
  }, [node, fetched.node, fetched.text]);
}

function withNames(view: View, text: string, owners: ReadonlyMap<Address, string | undefined>): ComponentChild[] {
  return text.split(MAY_BE_ADDRESS).map((part, index) => {
    const node = index % 2 === 1 ? owners.get(parsePrefix(part) ?? "") : undefined;
    if (node === undefined) return part;
    return [<Link to={() => view.select({ node })}>{node}</Link>, <span class="skipped">{` (${part})`}</span>];
  });
}

export function LogPanel({ view }: { view: View }): VNode {
  const { node, time } = view.selection;
  const { text, remark } = useLog(view);
  const [list, cursor] = [useRef<HTMLDivElement>(null), useRef<HTMLHRElement>(null)];
  const { lines, drawn } = useMemo(() => {
    const { history } = view.replay;
    const owners = ownersOf(history);
    const all = logLinesOf(text, view.data.logClock, history.end);
    const draw = ({ at, text: own, isStamped }: LogLine, index: number): VNode => (
      <div key={index} class="line">
        <span>{isStamped && <Link to={() => view.goToTime(at!)}>{clock(at!)}</Link>}</span>
        <span>{withNames(view, own, owners)}</span>
      </div>
    );
    return { lines: all, drawn: all.map(draw) };
  }, [text]);
  const isTimed = lines.some(({ at }) => at !== undefined);
  const passed = view.following || !isTimed ? lines.length : lines.findLastIndex(({ at = 0 }) => at <= time) + 1;
  useLayoutEffect(() => {
    list.current!.scrollTop = cursor.current!.offsetTop - 0.75 * list.current!.clientHeight;
  }, [passed, node]);
  return (
    <Card id="log" heading={`Log of ${node}`}>
      {remark && <Note>{remark}</Note>}
      {lines.length > 0 && !isTimed && (
        <Note>Its lines have no times that are known here, so it cannot follow the slider.</Note>
      )}
      <div id="log-lines" class="scroll" ref={list}>
        {drawn.toSpliced(passed, 0, <hr key="now" ref={cursor} />)}
      </div>
    </Card>
  );
}
