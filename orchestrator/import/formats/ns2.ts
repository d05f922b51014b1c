// ns-2 movement scripts. They are Tcl, and are only ever matched against the two commands that move a node.
import { entryOf } from "../../../daemon/protocols/common/collections.js";
import type { Millis } from "../../../daemon/wire/time-value.js";
import type { Point } from "../../model/wifi.js";
import { distanceBetween, type Waypoint } from "../../scenario/movement.js";
import type { ForeignFile } from "../reading/field.js";
import { fail, finiteNumber, quoted, type Survey } from "../reading/survey.js";
import { Session } from "./ns2-session.js";

interface Move {
  at: Millis;
  /** A timed `set` changes only one coordinate. */
  to: [x: number | undefined, y: number | undefined];
  /** In metres per second. */
  speed: number;
}

interface Script {
  where: string;
  start: Move["to"];
  moves: Move[];
}

type ScriptLookup = (number: string, where: string) => Script;

const COMMAND = /^(?:\$ns_?\s+at\s+(\S+)\s+["“]\s*\\?)?\$node_\((\d+)\)\s+(setdest|set\s+[xyz]_)\s([^"”;]*)/i;

export function readNs2(files: ForeignFile[], survey: Survey): void {
  const scripts = new Map<string, Script>();
  const session = new Session(survey);
  for (const { path, text } of files) {
    const nodeOf = session.numbering(path);
    const scriptOf: ScriptLookup = (number, where) => {
      const id = nodeOf(number);
      const blank = (): Script => ({ where, start: [...(session.placeOf(id) ?? [undefined, undefined])], moves: [] });
      if (id !== undefined) return entryOf(scripts, id, blank);
      survey.notes.count("dropped", "commands for nodes that are not on the script's wireless network", number);
      return blank();
    };
    const range = /^#.*nominal range: *(\d+(?:\.\d+)?)/im.exec(text)?.[1];
    survey.nominalRange ??= Number(range) || undefined;
    for (const [index, written] of text.split("\n").entries()) {
      const line = written.trim();
      if (line !== "" && !line.startsWith("#")) readLine(line, `${path}:${index + 1}`, scriptOf, survey);
    }
  }
  for (const [id, { where, start, moves }] of scripts) {
    const [x, y] = start;
    if (x === undefined || y === undefined) fail(where, `node ${id} has no starting place: set its X_ and Y_`);
    survey.nodes.push({ id, track: { start: [x, y], waypoints: waypointsOf([x, y], moves, survey) } });
  }
}

function readLine(line: string, where: string, scriptOf: ScriptLookup, { notes }: Survey): void {
  const [, time, id, verb = "", values = ""] = COMMAND.exec(line) ?? [];
  if (id === undefined) {
    if (/\$node_.*\bset/i.test(line))
      fail(where, `expected "setdest X Y SPEED" or "set X_ VALUE", found ${quoted(line)}`);
    return notes.count("dropped", "lines that move no node", where);
  }
  const numberIn = (word: string): number => finiteNumber(where, word);
  const script = scriptOf(String(Number(id)), where);
  const numbers = values.trim().split(/\s+/).map(numberIn);
  const at = time === undefined ? 0 : 1000 * numberIn(time);
  if (at < 0) fail(where, "a time cannot be negative");
  if (verb.toLowerCase() === "setdest") {
    if (numbers.length < 3 || numbers.length > 4 || numbers.at(-1)! < 0) fail(where, "setdest takes X, Y and a speed");
    script.moves.push({ at, to: [numbers[0], numbers[1]], speed: numbers.at(-1)! });
    return;
  }
  const axis = "xyz".indexOf(verb.at(-2)!.toLowerCase());
  if (axis === 2) {
    if (numbers[0] !== 0) notes.remark("dropped", "heights");
  } else if (at === 0) {
    script.start[axis] = numbers[0];
  } else {
    script.moves.push({ at, to: axis === 0 ? [numbers[0], undefined] : [undefined, numbers[0]], speed: Infinity });
  }
}

/** A move starts from wherever the node is at its time, and so may cut the one before it short. */
function waypointsOf(start: Point, moves: Move[], { notes }: Survey): Waypoint[] {
  // In ns-2 a speed of 0 stops the node, but in CORE it is a jump. A node that has no other speed is meant to move.
  const jumps = moves.every(({ speed }) => speed === 0);
  const waypoints: Waypoint[] = [];
  let here = start;
  moves.sort((a, b) => a.at - b.at);
  for (const [index, { at, to, speed }] of moves.entries()) {
    const there: Point = [to[0] ?? here[0], to[1] ?? here[1]];
    const distance = distanceBetween(here, there);
    if (distance < 0.01) continue;
    if (speed === 0)
      notes.count("assumed", `moves at speed 0 that are ${jumps ? "jumps, as in CORE" : "stops, as in ns-2"}`);
    if (speed === 0 && !jumps) continue;
    const needed = speed === 0 ? 0 : (1000 * distance) / speed;
    const taken = Math.min(needed, (moves[index + 1]?.at ?? Infinity) - at);
    const share = needed === 0 ? 1 : taken / needed;
    waypoints.push({ at, to: here });
    here = [here[0] + share * (there[0] - here[0]), here[1] + share * (there[1] - here[1])];
    waypoints.push({ at: at + taken, to: here });
  }
  return waypoints;
}
