// What the tests on real kernels need of the machine, as options for `t.test`.
import { execa } from "execa";
import { canMakeNamespaces } from "#orchestrator/machine/namespace.js";
import { tunProblem } from "#orchestrator/machine/tun.js";
import { canMakeUserNamespace, UNSHARE_FLAGS } from "#orchestrator/machine/user-namespace.js";

// An ordinary user's test file runs again inside a user namespace, as the command line would.
if (!canMakeNamespaces() && !process.env.MANETLAB_UNSHARED && (await canMakeUserNamespace())) {
  const options = { stdio: "inherit", reject: false, env: { MANETLAB_UNSHARED: "1" } };
  process.exit(
    (await execa("unshare", [...UNSHARE_FLAGS, process.execPath, ...process.argv.slice(1)], options)).exitCode ?? 1,
  );
}

const isRoot = process.getuid() === 0 && !process.env.MANETLAB_UNSHARED;

export const needsNamespaces = { skip: !canMakeNamespaces() && "needs root, or user namespaces" };

export const needsRoot = { skip: !isRoot && "needs root" };

export const needsTunDevice = { skip: needsNamespaces.skip || (tunProblem()?.detail ?? false) };

export const needsDocker = { skip: !(isRoot && process.env.DOCKER_HOST) && "needs root, and an engine at DOCKER_HOST" };
