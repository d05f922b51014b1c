import t from "tap";
import { oracleSuite } from "../../support/oracle-suite.js";

oracleSuite(t, "sim");
