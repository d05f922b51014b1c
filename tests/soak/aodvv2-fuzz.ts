// node tests/soak/aodvv2-fuzz.ts [SECONDS] [SEED]
import { fuzzFromCommandLine } from "../support/fuzzer.js";

await fuzzFromCommandLine(new URL("../support/fuzzing/aodvv2-target.ts", import.meta.url));
