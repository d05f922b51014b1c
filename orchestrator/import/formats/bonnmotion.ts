// BonnMotion's own format: a line for each node, of `time x y`, or of `time x y z` in a file that starts with "#3D".
import type { Waypoint } from "../../scenario/movement.js";
import type { ForeignFile } from "../reading/field.js";
import { fail, finiteNumber, type Survey } from "../reading/survey.js";

export function readBonnMotion(files: ForeignFile[], survey: Survey): void {
  let count = 0;
  for (const { path, text } of files) {
    const width = /^#3D/im.test(text) ? 4 : 3;
    if (width === 4) survey.notes.remark("dropped", "heights");
    for (const [index, line] of text.split("\n").entries()) {
      if (/^\s*(#|$)/.test(line)) continue;
      const waypoints = waypointsIn(line, width, `${path}:${index + 1}`);
      survey.nodes.push({ id: String(count++), track: { start: waypoints[0]!.to, waypoints } });
    }
  }
}

function waypointsIn(line: string, width: number, where: string): Waypoint[] {
  const numbers = line
    .trim()
    .split(/\s+/)
    .map((word) => finiteNumber(where, word));
  if (numbers.length % width !== 0) fail(where, `${numbers.length} numbers do not divide into waypoints of ${width}`);
  const waypoints: Waypoint[] = [];
  for (let at = 0; at < numbers.length; at += width) {
    if (numbers[at]! < (numbers[at - width] ?? 0))
      fail(where, `the time ${numbers[at]} is earlier than the one before; a trace with heights must start with "#3D"`);
    waypoints.push({ at: 1000 * numbers[at]!, to: [numbers[at + 1]!, numbers[at + 2]!] });
  }
  return waypoints;
}

/** They say how a trace was made, and come along when a whole directory is imported. */
export function readParameters(files: ForeignFile[], { notes }: Survey): void {
  for (const { path } of files) notes.count("dropped", "parameter files, which add nothing to a trace", path);
}
