// Any program as a router. It learns of its node from the environment.
import { withLength } from "../../daemon/wire/address.js";
import { requireOnNodes } from "../machine/programs.js";
import type { PreparedRouter, RouterSetup } from "./driver.js";
import { plainPrefixes } from "./settings.js";

export function prepareCommand(command: string[], { node, networks, config }: RouterSetup): PreparedRouter {
  const prefixes = plainPrefixes(networks);
  return {
    kind: "command",
    networks: prefixes,
    relays: true,
    setsSysctls: false,
    checkMachine: () => requireOnNodes(command[0]!),
    launch: (directory) => ({
      files: { "config.json": JSON.stringify(config, null, 2) },
      command,
      inheritsEnvironment: true,
      environment: {
        MANETLAB_DIR: directory,
        MANETLAB_INTERFACES: node.interfaces.flatMap(({ name, manet }) => (manet ? [name] : [])).join(" "),
        MANETLAB_ADDRESSES: node.interfaces.flatMap(({ addresses }) => addresses.map(withLength)).join(" "),
        MANETLAB_NETWORKS: prefixes.map(withLength).join(" "),
      },
    }),
  };
}
