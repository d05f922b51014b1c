import t from "tap";
import { startLab } from "#orchestrator/api/index.js";
import { namespacesOf, ON_CLUSTER } from "../../support/cluster-labs.js";
import { needsCluster } from "../../support/cluster.js";
import { calibrate } from "../serial/calibration.suite.js";

calibrate(t, "nftables", needsCluster, { start: (scenario) => startLab(scenario, ON_CLUSTER), namespacesOf });
