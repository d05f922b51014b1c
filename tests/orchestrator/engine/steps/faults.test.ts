import t from "tap";
import { faultSuite } from "./faults.suite.js";

faultSuite(t, "sim");
