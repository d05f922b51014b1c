import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import t from "tap";
import { ROOT, scenarioFile } from "../../support/labs.js";

const manetd = (...words) => execa(process.execPath, [join(ROOT, "dist/bin/manetd.cjs"), ...words], { reject: false });

for (const [form, text] of [
  ["olsrd2.conf", "# Ours\n\n[global]\nfork yes\n[interface=wlan0]\n"],
  ["olsrd2", "# Ours\n\nconfig global\noption fork yes\nconfig interface\noption name wlan0\n"],
]) {
  t.test(`manetd refuses ${form}, and names a command whose output it takes`, async (t) => {
    const path = scenarioFile(t, text, form);
    const refusal = await manetd("--config", path, "--check");
    t.match(refusal, { exitCode: 2, stderr: /^.*olsrd2.*$/ });
    const [, command] = /"manetd (.*)"/.exec(refusal.stderr);
    const { exitCode, stdout, stderr } = await manetd(...command.split(" "));
    t.equal(exitCode, 0);
    t.match(stderr, `${path}:4: [global] fork: no equivalent`);
    t.match(await manetd("--check", "--config", scenarioFile(t, stdout)), { exitCode: 0 });
  });
}

t.test("a key is never printed, and manetd does not run without it", async (t) => {
  const text = "[interface=wlan0]\n[sharedkey_sig=a]\nkey correct horse\npacket true\nhash sha512\n";
  const { stdout, stderr } = await manetd("--convert", scenarioFile(t, text));
  t.notMatch(stdout + stderr, /correct|horse/);
  t.match(stderr, /:3: .*--check fails.*olsrd2-1\.key/);
  t.match(stdout, /hash: sha512[^]*- packets/);
  const config = scenarioFile(t, stdout);
  t.match(await manetd("--check", "--config", config), { exitCode: 2, stderr: "olsrd2-1.key" });
  writeFileSync(join(dirname(config), "olsrd2-1.key"), "correct horse\n", { mode: 0o600 });
  t.match(await manetd("--check", "--config", config), { exitCode: 0 });
});

t.test("a failure prints one line and no config", async (t) => {
  const good = scenarioFile(t, "[interface=wlan0]");
  for (const words of [["missing.conf"], [good, "a/b"], [good, "--check"], [scenarioFile(t, "[log]")]])
    t.match(await manetd("--convert", ...words), { exitCode: 2, stdout: /^$/, stderr: /^.+$/ }, words.at(-1));
});
