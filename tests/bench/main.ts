// npm run bench -- [all | NAME...] [ARGUMENT...]: runs benchmarks one after another, and each prints its own figures.
// With no name it is "grid", the comparison of the daemons.
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { execaNode } from "execa";

const directory = fileURLToPath(new URL(".", import.meta.url));
const all = readdirSync(directory)
  .filter((file) => file.endsWith(".js") && file !== "main.js")
  .map((file) => file.slice(0, -3));
const rest = process.argv.slice(2);
const asked = [];
while (rest[0] === "all" || all.includes(rest[0])) asked.push(rest.shift());
if (asked.length === 0 && rest.length > 0 && !rest[0].startsWith("-")) {
  console.error(`no benchmark "${rest[0]}"; there are ${all.join(", ")}, and "all"`);
  process.exit(2);
}
if (rest.length > 0 && (asked.length > 1 || asked.includes("all"))) {
  console.error(`"${rest[0]}" is no benchmark, and arguments can be given to only one`);
  process.exit(2);
}

for (const name of asked.includes("all") ? all : asked.length > 0 ? asked : ["grid"]) {
  console.log(`\n# ${name}`);
  const { failed } = await execaNode(`${directory}${name}.js`, rest, { stdio: "inherit", reject: false });
  if (failed) process.exitCode = 1;
}
