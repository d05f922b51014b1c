import t from "tap";
import { testPackets } from "./packets.suite.js";
import { simulate } from "../../../support/simulation.js";

testPackets(t, {}, async (t, scenario) => {
  const lab = await simulate(t, scenario);
  return { lab, open: (name) => lab.labState.testbed.node(name).daemon.host.openFacility("packets") };
});
