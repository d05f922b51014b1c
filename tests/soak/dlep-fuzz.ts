// node tests/soak/dlep-fuzz.ts [SECONDS] [SEED]
import { fuzzFromCommandLine } from "../support/fuzzer.js";

await fuzzFromCommandLine(new URL("../support/fuzzing/dlep-target.ts", import.meta.url));
