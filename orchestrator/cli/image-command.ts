// `image`, which builds the image of the agents that run on a cluster.
import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../../daemon/input/errors.js";
import { formatColumns } from "../../daemon/management/table.js";
import { defaultAgentImage, IMAGE_VARIABLE } from "../runtimes/kubernetes/agent-image.js";
import { examples } from "./help.js";
import { collected } from "./options.js";
import { forceOption, isStandardOutput, writeOutput } from "./output-file.js";

const HOST = String.raw`[a-zA-Z\d][a-zA-Z\d.-]*(:\d+)?`;
const PART = String.raw`[a-z\d]+(([._]|__|-+)[a-z\d]+)*`;
const IMAGE_NAME = new RegExp(String.raw`^(${HOST}/)?${PART}(/${PART})*:\w[\w.-]{0,127}$`);

interface ImageFlags {
  out: string;
  tag?: string;
  with?: string[];
  force?: boolean;
}

function imageName(text: string): string {
  if (IMAGE_NAME.test(text)) return text;
  throw new InvalidArgumentError("Give a name in lower case and a tag, as in registry.example/manetlab-agent:1.");
}

function nextSteps(name: string, file: string): string {
  const ways = formatColumns([
    ["  on each machine", `ctr --namespace k8s.io images import ${file}`],
    ["  for kind", `kind load image-archive ${file}`],
    ["  in a registry", `skopeo copy docker-archive:${file} docker://NAME`],
  ]);
  const naming = name === defaultAgentImage() ? "In a registry it has another name: give that" : "Name it";
  return `Put it where the cluster finds it:\n${ways}${naming} with --image or ${IMAGE_VARIABLE}.
Check the cluster with: manetlab doctor --runtime kubernetes\n`;
}

async function buildImage({ out, tag = defaultAgentImage(), with: extras = [], force }: ImageFlags): Promise<void> {
  const piped = isStandardOutput(out);
  if (piped && process.stdout.isTTY) throw new InputError("an image is not for a terminal; give --out a file");
  const { agentContents } = await import("../runtimes/kubernetes/image-contents.js");
  const { imageArchive } = await import("../runtimes/kubernetes/image-archive.js");
  const archive = await imageArchive(tag, await agentContents(extras));
  writeOutput(out, archive, extras, force);
  const made = `the image ${tag} (${Math.round(archive.length / 2 ** 20)} MiB)`;
  if (piped) process.stderr.write(`Wrote ${made}.\n`);
  else process.stdout.write(`Wrote ${made} to ${out}.\n${nextSteps(tag, out)}`);
}

export function addImageCommand(program: Command): void {
  program
    .command("image")
    .summary("build the agent's image for a cluster")
    .description(
      "Build the image that a cluster's agents run, from this machine's files. It needs no Docker engine and no registry.",
    )
    .addHelpText(
      "after",
      examples(["manetlab image", "manetlab image --with bird --with birdc --tag registry.example/manetlab-agent:1"], {
        2: "bad input, or a different file has that name",
        3: "this machine lacks a program that an agent needs",
      }),
    )
    .option("-o, --out <file>", 'where to write the archive, or "-" for the standard output', "manetlab-agent.tar")
    .option("--tag <name>", "the image's name; by default the one that this build of manetlab looks for", imageName)
    .option(
      "--with <program>",
      "a further program with its libraries, or the path of any file or directory; may be repeated",
      collected,
    )
    .addOption(forceOption())
    .action(buildImage);
}
