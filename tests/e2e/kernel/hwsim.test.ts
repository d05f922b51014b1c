import t from "tap";
import { datMetric } from "#daemon/protocols/metrics/dat.js";
import { findProgram } from "#orchestrator/machine/programs.js";
import { scratch } from "../../support/labs.js";
import { needsQemu, runInQemu } from "../../support/qemu.js";

const needs = { skip: needsQemu.skip || (!(findProgram("iw") && findProgram("hostapd")) && "needs iw and hostapd") };

/** No other rate of 802.11g is within the hysteresis of one of these, so what came before it cannot linger. */
const [SLOW, MIDDLING, FAST] = [18e6, 24e6, 36e6].map((rate) => datMetric(1, rate));

t.test("bitrate: auto follows the stations of mac80211_hwsim", needs, async (t) => {
  const guest = [process.execPath, "tests/e2e/kernel/hwsim.guest.js", ...[SLOW, MIDDLING, FAST].map(String)];
  const run = await runInQemu(guest, { directory: scratch(t), modules: ["mac80211_hwsim radios=3"], seconds: 600 });
  const lines = run.output.split("\n").filter((line) => line.startsWith("{"));
  const found = Object.assign({}, ...lines.map((line) => JSON.parse(line)));
  t.equal(run.exitCode, 0, "the guest ran to its end");
  t.strictSame(found.accessPoint, { "10.0.0.2": SLOW, "10.0.0.3": FAST }, "each station costs what its rate does");
  t.strictSame(found.client, { "10.0.0.1": MIDDLING, "10.0.0.3": MIDDLING }, "a client hears all at its AP's rate");
  t.strictSame(found.afterLeaving, { "10.0.0.3": FAST }, "a station that leaves ends its link, and no other");
  t.equal(found.dropped, 1);
  t.hasProps(found.afterReturning, ["10.0.0.2", "10.0.0.3"], "and has it again when it is back");
  t.strictSame(found.adHoc, { "10.0.0.2": FAST, "10.0.0.3": SLOW }, "ad hoc mode has rates too");
  if (!t.passing()) t.comment(`${run.output}\n${run.console}`);
});
