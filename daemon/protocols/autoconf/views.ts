// The tables that every method has, for manetctl. A method may add its own.
import type { Protocol } from "../host/context.js";
import type { Method, Setup } from "./common/method.js";
import type { AutoconfSettings } from "./scope.js";

export function autoconfViews(
  settings: AutoconfSettings,
  { addresses, identifier }: Setup,
  method: Method | undefined,
): Protocol["views"] {
  return {
    autoconf: () => [
      {
        method: settings.method,
        ...(method?.status() ?? { state: "watching" }),
        addresses: addresses.held(),
        identifier: identifier.toString("hex"),
      },
    ],
    addresses: () => addresses.rows(),
  };
}
