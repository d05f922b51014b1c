// On the control socket, a client sends one line of JSON and gets one back. After "events" it gets one for each event.
import { accessSync, constants, existsSync } from "node:fs";
import { dirname, join } from "node:path";

export const DEFAULT_SOCKET = "/run/manetd.sock";

export const CONTROL_VERSION = 1;

export interface ControlRequest {
  version: number;
  command: string;
  arguments?: readonly unknown[];
}

export type ControlReply = { result: unknown } | { error: string };

/** The size of sun_path, less its final zero. Node would silently cut a longer path. */
export const LONGEST_SOCKET_PATH = 107;

/** The daemon takes the first that it may make, and the client the first that is there: root's, the unit's, a user's. */
export function defaultSocket(side: "daemon" | "client"): string {
  const { MANETD_SOCKET: chosen, XDG_RUNTIME_DIR: own } = process.env;
  const places = [DEFAULT_SOCKET, "/run/manetd/manetd.sock", ...(own ? [join(own, "manetd.sock")] : [])];
  return chosen || (places.find(side === "client" ? existsSync : mayCreate) ?? DEFAULT_SOCKET);
}

function mayCreate(path: string): boolean {
  try {
    accessSync(dirname(path), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
