// node tests/soak/agentx.ts [SECONDS] [SEED]
import { fuzzFromCommandLine } from "../support/fuzzer.js";

await fuzzFromCommandLine(new URL("../support/fuzzing/agentx-target.ts", import.meta.url));
