// The calibration suite on the netem back end, on a link that crosses machines, for a kernel that has netem.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { namespacesOf } from "../../support/cluster-labs.js";
import { scratch } from "../../support/labs.js";
import { startOnNeighbors } from "../../support/neighbor-machines.js";
import { calibrate } from "./calibration.suite.js";

// User-mode-linux has no nftables for IP, with which agents keep strangers out. kernel/tunnels.test.ts tests that.
const programs = scratch(t);
writeFileSync(join(programs, "nft"), "#!/bin/sh\ncat >/dev/null\n", { mode: 0o755 });
process.env.PATH = `${programs}:${process.env.PATH}`;

calibrate(t, "netem", {}, { start: startOnNeighbors, namespacesOf });
