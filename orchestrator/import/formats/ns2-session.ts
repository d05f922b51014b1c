// Which nodes an ns-2 script moves, where it is imported with the CORE session that it belongs to.
import { basename } from "node:path";
import type { Point } from "../../model/wifi.js";
import { fail, quoted, type Survey, type SurveyedNode } from "../reading/survey.js";

export class Session {
  private readonly places: Map<string | undefined, Point | undefined>;
  private readonly scripted: SurveyedNode[];

  constructor(private readonly survey: Survey) {
    this.places = new Map(survey.nodes.map(({ id, position }) => [id, position]));
    this.scripted = survey.nodes.filter(({ shared }) => shared?.script);
  }

  /** On the canvas, where a node starts unless its script says otherwise. */
  placeOf(id: string | undefined): Point | undefined {
    return this.places.get(id);
  }

  /** From a number in the script to a node's id. CORE moves only the members of the network that has the script. */
  numbering(path: string): (number: string) => string | undefined {
    if (this.scripted.length === 0) return (number) => number;
    const name = basename(path).replace(/\.gz$/i, "");
    const named = this.scripted.filter(({ shared }) => shared!.script!.file === name);
    const networks = named.length > 0 ? named : this.scripted;
    const scripts = networks.map(({ shared }) => shared!.script!);
    if (new Set(scripts.map(({ map }) => [...map].join())).size > 1) {
      const files = scripts.slice(0, 5).map(({ file = "" }) => quoted(file));
      fail(
        path,
        `the session's networks map their scripts differently; name the file as one does: ${files.join(", ")}`,
      );
    }
    const owners = new Set(networks.map(({ id }) => id));
    const members = new Set<string>();
    for (const { from, to } of this.survey.links) {
      if (owners.has(from.node)) members.add(to.node);
      if (owners.has(to.node)) members.add(from.node);
    }
    return (number) => {
      const id = scripts[0]!.map.get(number) ?? number;
      return members.has(id) ? id : undefined;
    };
  }
}
