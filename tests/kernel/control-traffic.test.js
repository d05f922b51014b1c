import t from "tap";
import { testCounting } from "../support/counting.js";
import { needsNamespaces } from "../support/machine.js";

testCounting(t, "nftables", needsNamespaces);
