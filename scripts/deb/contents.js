// The files that the Debian package installs.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { FOR_NODE, licences, ROOT } from "../bundle/files.js";

export const CONFIG = "etc/manetd/manetd.yaml";

const LIBRARY = "usr/lib/manetd";
const KOFFI = "node_modules/koffi";

/** Where koffi looks for its compiled part. */
const NATIVE_PACKAGE = `node_modules/@koromix/koffi-linux-${process.arch}`;
export const NATIVE = `${NATIVE_PACKAGE}/linux_${process.arch}/koffi.node`;

export const read = (path) => readFileSync(join(ROOT, path));

/** Debian's node, whatever else is on the PATH. */
function command(name) {
  return `#!/usr/bin/node
if (!process.getBuiltinModule) require("../lib/manetd/node18.cjs");
require("../lib/manetd/${name}.cjs");
`;
}

/** Without the comments on installing it by hand, and with the package's commands in place of any that npm installed. */
function unit() {
  return String(read("packaging/manetd.service"))
    .replace(/^# (Copy this|env finds) .*\n+/gm, "")
    .replaceAll("/usr/bin/env ", "/usr/bin/");
}

function copyright(bundles) {
  const inputs = Object.assign({}, ...bundles.map(({ metafile }) => metafile.inputs));
  return [
    "manetd is part of manetlab. It includes these libraries, each under its own licence.\n",
    read("dist/bin/LICENCES"),
    licences({ inputs }),
    `node-addon-api, in koffi\n\n${read(`${KOFFI}/vendor/node-addon-api/LICENSE.md`)}`,
    `node-api-headers, in koffi\n\n${read(`${KOFFI}/vendor/node-api-headers/LICENSE`)}`,
  ].join("\n");
}

/** By path. The build's bytecode is left out, since it suits only the very Node that saved it. */
export async function contents() {
  const bundle = (entry) => build({ ...FOR_NODE, entryPoints: [entry], target: "node18", external: ["@koromix/*"] });
  const [node18, koffi] = await Promise.all([bundle("packaging/debian/node18.cjs"), bundle(`${KOFFI}/index.cjs`)]);
  const built = ["manetd.cjs", "manetctl.cjs", "daemon.cjs"];
  return {
    [CONFIG]: read("packaging/manetd.yaml"),
    "usr/bin/manetd": command("manetd"),
    "usr/bin/manetctl": command("manetctl"),
    ...Object.fromEntries(built.map((name) => [`${LIBRARY}/${name}`, read(`dist/bin/${name}`)])),
    [`${LIBRARY}/node18.cjs`]: node18.outputFiles[0].text,
    [`${LIBRARY}/${KOFFI}/index.js`]: koffi.outputFiles[0].text,
    [`${LIBRARY}/${NATIVE_PACKAGE}/index.node`]: read(NATIVE),
    "usr/lib/systemd/system/manetd.service": unit(),
    "usr/lib/systemd/system-preset/90-manetd.preset": read("packaging/debian/manetd.preset"),
    "usr/share/doc/manetd/copyright": copyright([node18, koffi]),
    "usr/share/doc/manetd/examples/manetd.yaml": read("packaging/manetd.yaml"),
    ...Object.fromEntries(manual().map((name) => [`usr/share/doc/manetd/${name}`, read(`docs/${name}`)])),
  };
}

/** The example config and the daemon's messages refer to its pages. */
function manual() {
  return readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
}
