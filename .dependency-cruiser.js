/** Highest first. A folder imports only from the rows below its own, types included. */
const LAYERS = [
  ["orchestrator/cli"],
  ["orchestrator/api"],
  ["orchestrator/tools"],
  ["orchestrator/report"],
  ["orchestrator/engine"],
  ["orchestrator/runtimes"],
  ["orchestrator/import"],
  ["orchestrator/scenario"],
  ["orchestrator/routers"],
  ["orchestrator/machine"],
  ["orchestrator/oracle"],
  ["orchestrator/medium"],
  ["orchestrator/model"],
  ["daemon/cli"],
  ["daemon/linux", "daemon/management", "daemon/convert"],
  ["daemon/router"],
  ["daemon/protocols"],
  ["daemon/input"],
  ["daemon/wire"],
];

const under = (folders) => `^(${folders.join("|")})/`;

const layerRules = LAYERS.flatMap((row, index) =>
  row.flatMap((folder) => {
    const above = LAYERS.slice(0, index + 1)
      .flat()
      .filter((other) => other !== folder);
    return above.length > 0 ? { name: "layers", from: { path: under([folder]) }, to: { path: under(above) } } : [];
  }),
);

export default {
  forbidden: [
    ...layerRules,
    { name: "no-layer", from: { pathNot: [under(LAYERS.flat()), "^orchestrator/package.ts$"] }, to: {} },
    { name: "no-cycle-of-files", from: {}, to: { circular: true } },
    { name: "no-cycle-of-folders", scope: "folder", from: {}, to: { circular: true } },
  ].map((rule) => ({ ...rule, severity: "error" })),
  options: { includeOnly: "^(daemon|orchestrator)/", tsPreCompilationDeps: true },
};
