// node tests/soak/autoconf-fuzz.ts [SECONDS] [SEED]
import { fuzzFromCommandLine } from "../support/fuzzer.js";

await fuzzFromCommandLine(new URL("../support/fuzzing/autoconf-target.ts", import.meta.url), { maxLength: 512 });
