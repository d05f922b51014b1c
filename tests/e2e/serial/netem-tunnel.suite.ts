// What the netem back end does differently on a link that crosses machines, for a kernel that has netem.
import t from "tap";
import { namespacesOf } from "../../support/cluster-labs.js";
import { startOnNeighbors } from "../../support/neighbor-machines.js";
import { calibrate } from "./calibration.suite.js";

const only = /back end|exactly those|duplicated|outlasts|own IP/;

calibrate(t, "netem", {}, { start: startOnNeighbors, namespacesOf, only });
