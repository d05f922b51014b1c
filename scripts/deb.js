// npm run deb -- [--out DIR] [--revision N]: packs the built daemon, without the lab, for this machine's architecture.
import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { put, ROOT } from "./bundle/files.js";
import { CONFIG, contents, NATIVE, read } from "./deb/contents.js";

const SCRIPTS = ["postinst", "prerm", "postrm"];

const run = (program, words, cwd) => execFileSync(program, words, { cwd, encoding: "utf8", stdio: "pipe" }).trim();

function revisionOf(text) {
  if (/^\d[A-Za-z\d+.~]*$/.test(text)) return text;
  throw new InvalidArgumentError("Give a Debian revision, such as 2 or 1+town3.");
}

/** What koffi's compiled part is linked against. dpkg-shlibdeps wants to be in a source package. */
function libraries(directory) {
  put(join(directory, "debian/control"), "");
  return run("dpkg-shlibdeps", ["-O", join(ROOT, NATIVE)], directory).replace("shlibs:Depends=", "");
}

function control({ version, architecture, depends, files }) {
  const kibibytes = files.reduce((sum, [, content]) => sum + Math.ceil(Buffer.byteLength(content) / 1024), 0);
  return `Package: manetd
Version: ${version}
Architecture: ${architecture}
Maintainer: The manetlab project
Installed-Size: ${kibibytes}
Depends: nodejs (>= 18.20), ${depends}
Section: net
Priority: optional
Description: routing daemon for mobile ad hoc networks
 manetd routes a mesh with NHDP and OLSRv2, for IPv4 and IPv6, and works beside
 olsrd2. manetctl shows and changes its state. The service stays off until it
 is configured and enabled.
`;
}

const { out, revision } = new Command("npm run deb --")
  .option("--out <directory>", "where to write the package", ".")
  .option("--revision <n>", "raise it to upgrade routers to another build of the same version", revisionOf, "1")
  .parse()
  .opts();

// dpkg-deb keeps the modes that it finds.
process.umask(0o022);
const directory = mkdtempSync(join(tmpdir(), "manetd-deb-"));
try {
  // To dpkg, only a tilde puts a pre-release before its release.
  const version = `${JSON.parse(read("package.json")).version.replace("-", "~")}-${revision}`;
  const architecture = run("dpkg", ["--print-architecture"]);
  const files = Object.entries(await contents());
  const sums = files.flatMap(([path, content]) => (path === CONFIG ? [] : `${hash("md5", content)}  ${path}\n`));
  const tree = join(directory, "tree");
  for (const [path, content] of files) put(join(tree, path), content, path.startsWith("usr/bin/") ? 0o755 : 0o644);
  for (const name of SCRIPTS) put(join(tree, "DEBIAN", name), read(`packaging/debian/${name}`), 0o755);
  put(join(tree, "DEBIAN/conffiles"), `/${CONFIG}\n`);
  put(join(tree, "DEBIAN/md5sums"), sums.join(""));
  put(join(tree, "DEBIAN/control"), control({ version, architecture, depends: libraries(directory), files }));
  const file = resolve(process.env.INIT_CWD ?? ".", out, `manetd_${version}_${architecture}.deb`);
  mkdirSync(join(file, ".."), { recursive: true });
  run("dpkg-deb", ["--root-owner-group", "-Zxz", "--build", tree, file]);
  console.log(file);
} finally {
  rmSync(directory, { recursive: true });
}
