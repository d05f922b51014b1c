// Whether a command line from help or from the docs is one that manetlab would take.
import { createProgram } from "#orchestrator/cli/program.js";

/** Up to a pipe, a redirection or a comment. */
export function wordsOf(line) {
  const words = line.match(/"[^"]*"|'[^']*'|\S+/g);
  const end = words.findIndex((word) => /^(\||>|#|&&)$/.test(word));
  return words.slice(0, end < 0 ? undefined : end).map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
}

export function commandsUnder(command) {
  return [command, ...command.commands.flatMap(commandsUnder)];
}

/** Flags, arguments and the names of shipped scenarios go through the real parser. Nothing is run. */
export function complaintAbout(line) {
  const program = createProgram();
  for (const command of commandsUnder(program)) {
    command.configureOutput({ writeOut() {}, writeErr() {} });
    if (command.commands.length === 0) command.action(() => {});
  }
  try {
    program.parse(wordsOf(line).slice(1), { from: "user" });
    return undefined;
  } catch (error) {
    return error.exitCode === 0 ? undefined : `${line}: ${error.message}`;
  }
}
