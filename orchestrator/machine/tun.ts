import { closeSync, openSync } from "node:fs";
import { codeOf } from "../../daemon/input/errors.js";
import { TUN_DEVICE } from "../../daemon/linux/packets/tunnel.js";

/** Why this user can make no TUN device, if that is so. */
export function tunProblem(): { detail: string; remedy: string } | undefined {
  try {
    closeSync(openSync(TUN_DEVICE, "r+"));
    return undefined;
  } catch (error) {
    const detail = `${TUN_DEVICE} cannot be opened (${codeOf(error)}); it is for AODVv2, multicast and multipath`;
    return { detail, remedy: codeOf(error) === "EACCES" ? "run the lab with sudo" : "sudo modprobe tun" };
  }
}
