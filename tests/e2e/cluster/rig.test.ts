// The private cluster itself, since the other tests here prove something only if it is as hard as it claims.
import { readFileSync } from "node:fs";
import { execa } from "execa";
import t from "tap";
import { MACHINES, needsCluster, rigOn } from "../../support/cluster.js";

t.test("nothing has a way out", needsCluster, async (t) => {
  const own = await execa("ip", ["-json", "route"]);
  for (const { stdout } of [
    own,
    ...(await Promise.all(MACHINES.map((name) => rigOn(name, ["ip", "-json", "route"])))),
  ]) {
    const destinations = JSON.parse(stdout).map(({ dst }) => dst);
    t.same(
      destinations.filter((prefix) => !/^172\.3[01]\./.test(prefix)),
      [],
    );
  }
});

t.test("the machines' monotonic clocks are hours apart", needsCluster, async (t) => {
  const hours = [parseFloat(readFileSync("/proc/uptime", "utf8")) / 3600];
  for (const name of MACHINES) hours.push(parseFloat((await rigOn(name, ["cat", "/proc/uptime"])).stdout) / 3600);
  t.same(
    hours.map((each) => Math.round(each - hours[0])),
    [0, 5, 10, 15],
  );
});

t.test("the tests' account has the shipped Role and no more", needsCluster, async (t) => {
  const may = async (...words) => (await execa("kubectl", ["auth", "can-i", ...words], { reject: false })).stdout;
  t.same(await Promise.all([may("create", "jobs"), may("create", "pods"), may("get", "secrets")]), ["yes", "no", "no"]);
});
