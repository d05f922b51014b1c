import type { OpenFacility } from "../../../daemon/protocols/host/facilities.js";
import { foreignRoutes } from "../../oracle/system-routes.js";
import type { SimHost } from "./sim-host.js";

export function openSimKernelRoutes(host: SimHost): OpenFacility<"kernelRoutes"> {
  const { kernel } = host.machine;
  const listeners: (() => void)[] = [];
  const watcher = (): void => void host.clock.after(0, () => listeners.forEach((listener) => listener()));
  kernel.watchers.add(watcher);
  return {
    list: () => foreignRoutes(kernel, host.config),
    onChange: (listener) => void listeners.push(listener),
    close() {
      kernel.watchers.delete(watcher);
      listeners.length = 0;
    },
  };
}
