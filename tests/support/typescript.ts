/** Benchmarks run with the condition `built`, under which `#daemon` and `#orchestrator` are the compiled files. */
const conditions = process.execArgv.filter((flag) => flag.startsWith("--conditions="));

export const TSX_FLAGS = ["--import", import.meta.resolve("tsx"), ...conditions];

/** The start of a command that runs one of the tests' own programs. */
export const TSX = [process.execPath, ...TSX_FLAGS];
