import { chmodSync, mkdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { takeInventory } from "#orchestrator/tools/detached/inventory.js";
import { checkLabName, labNameFrom } from "#orchestrator/tools/detached/lab-names.js";
import { claimName, removeAbandonedNames } from "#orchestrator/tools/detached/name-claims.js";
import { privateHome } from "../../../support/home.js";

t.test("a name is held until it is freed, whatever is cleaned meanwhile", async (t) => {
  const home = privateHome(t);
  const free = claimName("field");
  removeAbandonedNames();
  t.throws(() => claimName("field"), { name: "InputError", message: /up already/ });
  free();
  t.doesNotThrow(() => claimName("field")());
  t.same(home.entries(), []);
});

t.test("any scenario's name gives a lab's name", async (t) => {
  const names = ["demo", "two radios!", "../../etc", "--", "Zürich", "x".repeat(200)].map(labNameFrom);
  t.same(names, ["demo", "two-radios", "etc", "lab", "Zürich", "x".repeat(60)]);
  for (const name of names) t.doesNotThrow(() => checkLabName(name));
  for (const name of ["", "a/b", "-a", ".", "a b", "x".repeat(61)])
    t.throws(() => checkLabName(name), /not a lab's name/);
});

t.test("a directory with no record is a lab that is being made, until it is old", async (t) => {
  const { path } = privateHome(t);
  for (const name of ["lab-young1", "lab-old001", "lab-full01", "notes"]) mkdirSync(join(path, name));
  utimesSync(join(path, "lab-old001"), 1, 1);
  writeFileSync(join(path, "lab-full01", "log"), "something");
  const found = takeInventory().unreadable.map(({ id, empty }) => [id, empty]);
  t.same(Object.fromEntries(found), { "lab-old001": true, "lab-full01": false });
});

t.test("a home that others can write to is refused", async (t) => {
  chmodSync(privateHome(t).path, 0o777);
  t.throws(takeInventory, { name: "MachineError", message: /set MANETLAB_HOME/ });
});
