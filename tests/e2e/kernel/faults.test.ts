import t from "tap";
import { faultSuite } from "../../orchestrator/engine/steps/faults.suite.js";
import { needsNamespaces } from "../../support/machine.js";

faultSuite(t, "netns", needsNamespaces);
