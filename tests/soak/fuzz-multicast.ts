// node tests/soak/fuzz-multicast.ts [SECONDS] [SEED]
import { fuzzFromCommandLine } from "../support/fuzzer.js";

await fuzzFromCommandLine(new URL("../support/fuzzing/multicast-target.ts", import.meta.url));
