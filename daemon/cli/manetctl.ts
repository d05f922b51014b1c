import { InputError, reportFatal } from "../input/errors.js";
import { guardStandardOutput } from "../input/standard-output.js";
import { formatAnswer, formatEvent, formatJson } from "../management/answer-text.js";
import { answersOf, askDaemon } from "../management/control-client.js";
import { defaultSocket } from "../management/control-protocol.js";
import { parseArguments } from "./arguments.js";
import { helpFor, overview } from "./manetctl-help.js";
import { VERSION } from "./version.js";

async function main(): Promise<void> {
  guardStandardOutput(() => process.exit());
  const { values, positionals } = parseArguments("manetctl", {
    socket: { type: "string", default: defaultSocket("client") },
    json: { type: "boolean" },
    help: { type: "boolean", short: "h" },
    version: { type: "boolean", short: "V" },
  });
  if (values.version) return void process.stdout.write(`${VERSION}\n`);
  const [command, ...words] = positionals;
  if (values.help || command === "help") {
    const topic = positionals.find((word) => word !== "help");
    return void process.stdout.write(topic === undefined ? overview() : helpFor(topic));
  }
  if (command === undefined) throw new InputError(`manetctl: give a command\n\n${overview()}`);
  if (command === "events") {
    for await (const event of answersOf(values.socket, command, words))
      process.stdout.write(values.json ? `${JSON.stringify(event)}\n` : formatEvent(event as object));
    return;
  }
  const parsed =
    words.length > 1 ? (await import("../management/command-words.js")).argumentsOf(command, words) : words;
  const result = await askDaemon(values.socket, command, parsed);
  process.stdout.write(values.json ? formatJson(result) : formatAnswer(command, words, result));
}

main().catch((error: unknown) => (process.exitCode = reportFatal(error)));
