import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { helpFor, overview } from "#daemon/cli/manetctl-help.js";
import { COMMANDS as TOPICS, TABLES } from "#daemon/cli/manetctl-topics.js";
import { argumentsOf } from "#daemon/management/command-words.js";
import { COMMANDS } from "#daemon/management/commands.js";
import { loadEveryProtocol } from "#daemon/router/registry.js";
import { createProgram } from "#orchestrator/cli/program.js";
import { VERSION } from "#orchestrator/package.js";
import { commandsUnder, complaintAbout, wordsOf } from "../../support/command-lines.js";
import { MANETLAB, ROOT } from "../../support/labs.js";
import { simulate } from "../../support/simulation.js";

const examplesIn = (help) => /^Examples?:\n((?: {2}.*\n)+)/m.exec(help)?.[1].trim().split(/\n +/) ?? [];

const run = (name, ...words) =>
  execa(process.execPath, [join(ROOT, `dist/bin/${name}.cjs`), ...words], { reject: false });

t.test("every command of manetlab explains itself, with examples that its parser takes", async (t) => {
  for (const command of commandsUnder(createProgram())) {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = examplesIn(help);
    const parts = [command, ...command.options, ...command.registeredArguments];
    const found = {
      undescribed: parts.filter((part) => !(part === command ? part.description() : part.description)).length,
      shown: examples.some((line) => wordsOf(line).includes(command.name())),
      complaints: examples.flatMap((line) => complaintAbout(line) ?? []),
    };
    t.same(found, { undescribed: 0, shown: true, complaints: [] }, command.name());
  }
  t.match(complaintAbout("manetlab run demo --rutnime sim"), "unknown option", "a wrong example would be noticed");
});

const AUTO = { metric: { type: "dat", bitrate: "auto" } };

/** Between them, every protocol and every method of autoconfiguration. */
const CONFIGS = [
  AUTO,
  { topologies: { voice: { metricType: 1 } }, multipath: {}, redistribute: ["192.0.2.0/24"], dlep: {} },
  { aodvv2: { prefixes: ["10.0.0.0/16"] }, smf: { groups: ["239.1.0.0/16"] }, odmrp: { groups: ["239.2.0.0/16"] } },
  ...["perkins", "mad", "yaap", "haa", "brdp"].map((method) => ({ autoconf: { method } })),
];

t.test("every command and table of manetctl has help", async (t) => {
  const nodes = Object.fromEntries(CONFIGS.map((config, index) => [`n${index}`, { config }]));
  const lab = await simulate(t, { families: ["ipv4", "ipv6"], nodes });
  const tables = new Set();
  const protocols = new Set();
  for (const node of Object.keys(nodes)) {
    for (const { table } of await lab.ask(node, "tables")) tables.add(table);
    for (const protocol of (await lab.ask(node, "status")).protocols) protocols.add(protocol);
  }
  const given = { interfaces: new Map([["eth0", { manet: true, ...AUTO }]]), dlep: { interfaces: {} }, topologies: [] };
  const everythingOn = new Proxy(given, { get: (_, key) => given[key] ?? {} });
  const registered = (await loadEveryProtocol())(everythingOn).map(({ name }) => name);
  t.same([...protocols].sort(), registered.sort(), "each protocol runs on some node");
  t.same(Object.values(TABLES).flatMap(Object.keys).sort(), [...tables].sort(), "tables");
  t.same(Object.keys(TOPICS).sort(), [...Object.keys(COMMANDS), "events"].sort(), "commands");
  const names = [...Object.keys(TOPICS), ...tables];
  const lacking = (name) => !overview().includes(` ${name}`) || !examplesIn(helpFor(name))[0]?.includes(name);
  t.same(names.filter(lacking), [], "each is listed, and has an example");
});

t.test("a daemon takes the examples of manetctl's commands", async (t) => {
  const lab = await simulate(t, { families: ["ipv4", "ipv6"], links: ["a -- b"] });
  // Only a socket can carry a stream of events.
  for (const name of Object.keys(COMMANDS)) {
    for (const line of examplesIn(helpFor(name))) {
      const [, command, ...words] = wordsOf(line).filter((word) => word !== "--json");
      await t.resolves(lab.ask("a", command, ...argumentsOf(command, words)), line);
    }
  }
});

t.test("manetd and manetctl give help and their version with no daemon", async (t) => {
  const [daemon, flag, word, wrong, ...versions] = await Promise.all([
    run("manetd", "--help"),
    run("manetctl", "add", "network", "--help"),
    run("manetctl", "help"),
    run("manetctl", "help", "rutes"),
    run("manetd", "--version"),
    run("manetctl", "--version"),
  ]);
  t.match(daemon, { exitCode: 0, stdout: /^Usage: manetd[^]*default:[^]*Examples:[^]*Exit codes:/ });
  t.match(flag, { exitCode: 0, stdout: /^Usage: manetctl add network PREFIX[^]*Exit codes:/ });
  t.match(word, { exitCode: 0, stdout: overview().trim() });
  t.match(wrong, { exitCode: 2, stderr: 'did you mean "routes"' });
  t.same(
    versions.map(({ stdout }) => stdout),
    [VERSION, VERSION],
  );
});

t.test("the commands on a detached lab load none of the large libraries", async (t) => {
  const files = new Set([MANETLAB]);
  const libraries = new Set();
  for (const file of files) {
    const text = readFileSync(file, "utf8");
    for (const [, name] of text.matchAll(/^\/\/ node_modules\/([^/]+)/gm)) libraries.add(name);
    for (const [, from] of text.matchAll(/^(?:import|\}) .*?"([^"]+)";$/gm)) {
      if (from.startsWith(".")) files.add(join(dirname(file), from));
      else if (!from.startsWith("node:")) libraries.add(from);
    }
  }
  t.same([...libraries].sort(), ["commander", "fastest-levenshtein"]);
});
