// For readers that hold a file to the limits as they go through it, and so need no counter of their own.
import { Census } from "../reading/census.js";
import type { ForeignFile } from "../reading/field.js";
import type { Survey, SurveyedLink, SurveyedNode } from "../reading/survey.js";

export class Intake {
  readonly census: Census;

  constructor(private readonly survey: Survey) {
    this.census = new Census(survey.options);
  }

  *each(files: ForeignFile[]): Generator<ForeignFile> {
    for (const file of files) {
      this.census.beginFile(file.path);
      yield file;
    }
  }

  node(node: SurveyedNode): void {
    this.census.node(node.excluded ? undefined : node.id);
    this.survey.nodes.push(node);
  }

  link(link: SurveyedLink): void {
    this.census.link(link.from.node, link.to.node);
    this.survey.links.push(link);
  }
}
