// A daemon of the user's own: an entry of `routers`, or a bare `{ command: [...] }`. It learns of its node from its
// templates and from the environment.
import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError, MachineError } from "../../daemon/input/errors.js";
import { type Launch, type PreparedRouter, type RouterSetup, runsImages } from "./driver.js";
import { plainPrefixes } from "./settings.js";
import { type Template, variablesOf } from "./template.js";

export interface RouterDefinition {
  image?: string;
  /** Empty for an image's own. */
  command: Template[];
  /** By the path at which the daemon sees each. Without this, a host program has the host's own files and /run. */
  files?: Record<string, Template>;
  env?: Record<string, Template>;
  workingDirectory?: string;
  onFailure?: string[][];
}

const CONFIG_FILE = "config.json";

const isDirectory = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

export function prepareUserDefined(kind: string, definition: RouterDefinition, setup: RouterSetup): PreparedRouter {
  const { image, files, env = {}, workingDirectory, onFailure } = definition;
  const launch = (directory: string): Launch => {
    const variables = variablesOf(setup, directory);
    const rendered = (templates: Record<string, Template>): Record<string, string> =>
      Object.fromEntries(Object.entries(templates).map(([key, template]) => [key, template(variables)]));
    return {
      files: { [CONFIG_FILE]: JSON.stringify(setup.config, null, 2) },
      placedFiles: files && rendered(files),
      command: definition.command.map((word) => word(variables)),
      workingDirectory,
      inheritsEnvironment: true,
      environment: {
        MANETLAB_DIR: directory,
        MANETLAB_INTERFACES: variables.interfaces.map(({ name }) => name).join(" "),
        MANETLAB_ADDRESSES: variables.addresses.join(" "),
        MANETLAB_NETWORKS: variables.networks.join(" "),
        ...rendered(env),
      },
    };
  };
  // A template's faults are the scenario's, and are found before anything is built.
  const [program = ""] = launch("/").command;
  return {
    kind,
    userDefined: true,
    image,
    networks: plainPrefixes(setup.networks),
    relays: true,
    setsSysctls: false,
    configFiles: files ? Object.keys(files) : [CONFIG_FILE],
    onFailure,
    checkMachine(machine) {
      if (image !== undefined && !runsImages(machine))
        throw new MachineError(
          `${kind} runs from the image "${image}", which only the Docker runtime can; use --runtime docker, as root`,
        );
      if (program === "" && machine.name === "kubernetes")
        throw new MachineError(`a cluster does not tell what "${image}" runs by itself; give ${kind} a "command"`);
      if (image === undefined && workingDirectory !== undefined && !isDirectory(workingDirectory))
        throw new InputError(`the "workingDirectory" of ${kind}, ${workingDirectory}, is not a directory`);
      const hidden = image === undefined ? Object.keys(files ?? {}).find(isDirectory) : undefined;
      if (hidden) throw new InputError(`${hidden} is a directory, so the "files" of ${kind} cannot name it`);
      if (image !== undefined || Object.hasOwn(files ?? {}, program)) return;
      if (program.includes("/")) machine.requireOnNodes(resolve(workingDirectory ?? "", program));
      else if (!Object.hasOwn(env, "PATH")) machine.requireOnNodes(program);
    },
    launch,
  };
}
