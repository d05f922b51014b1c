import { linkSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { StateFile } from "#daemon/linux/state-file.js";
import { scratch } from "../../support/labs.js";

function stateIn(directory) {
  const warnings = [];
  return { warnings, state: new StateFile(directory, (_, message) => warnings.push(message)) };
}

t.test("a save never writes into the file that a restart would read", async (t) => {
  const directory = scratch(t);
  const [path, former] = ["state.json", "former"].map((name) => join(directory, name));
  const { state, warnings } = stateIn(directory);
  state.save({ ansn: 1 });
  linkSync(path, former);
  state.save({ ansn: 2 });
  t.same(JSON.parse(readFileSync(former, "utf8")), { version: 1, counters: { ansn: 1 } });

  mkdirSync(`${path}.new`);
  state.save({ ansn: 3 });
  t.match(warnings, [/cannot save state/]);
  t.same(stateIn(directory).state.load(), { ansn: 2 }, "one that fails leaves the last");
});

t.test("a later release's file is kept aside, and not believed", async (t) => {
  const directory = scratch(t);
  const text = '{"version":2,"counters":{"ansn":7}}';
  writeFileSync(join(directory, "state.json"), text);
  const { state, warnings } = stateIn(directory);
  t.same(state.load(), {});
  t.match(warnings, [/not a version 1 state file/]);
  t.equal(readFileSync(join(directory, "state.json.bad"), "utf8"), text);
});

t.test("a state file that is removed leaves nothing to load", async (t) => {
  const directory = scratch(t);
  const file = () => new StateFile(directory, (_, message) => t.fail(message));
  file().save({ "olsrv2.ipv4.ansn": 1 });
  file().remove();
  t.strictSame(file().load(), {});
});
