// node tests/soak/fuzz-router.ts [SECONDS] [SEED]
import { fuzzFromCommandLine } from "../support/fuzzer.js";

await fuzzFromCommandLine(new URL("../support/fuzzing/router-target.ts", import.meta.url));
