import t from "tap";
import { oracleSuite } from "./oracle.suite.js";

oracleSuite(t, "sim");
