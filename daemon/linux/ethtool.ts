// The ethtool ioctl (linux/ethtool.h), which needs no CONFIG_ETHTOOL_NETLINK.
import { AF, libc, openSocket, setPointer, SOCK, systemCall, SystemError } from "./libc.js";
import { textOf } from "./netlink/message.js";

const SIOCETHTOOL = 0x8946;
const IFREQ = { size: 40, data: 16 } as const;
const ETHTOOL = { GSET: 1, GDRVINFO: 3 } as const;
const ETHTOOL_CMD = { speed: 12, speedHigh: 28 } as const;
const ETHTOOL_DRVINFO = { size: 196, driver: 4 } as const;

/** These give a made-up speed, or that of the first cable on the way. */
const TUNNEL_DRIVERS = ["tun", "vxlan"];

/** In Mbit/s. Older drivers give the 16-bit form of SPEED_UNKNOWN. */
const NO_SPEED = [0, 0xffff, 0xffff_ffff];

const ioctl = systemCall("int ioctl(int, unsigned long, void *)");

/** Never freed, since the kernel is given its address. */
const structure = Buffer.allocUnsafeSlow(ETHTOOL_DRVINFO.size);

/** Gives the structure as the kernel left it, or the refusal. All of the request but its command is zero. */
export function ethtool(interfaceName: string, command: number, action: string): Buffer | SystemError {
  structure.fill(0).writeUInt32LE(command);
  const request = Buffer.alloc(IFREQ.size);
  request.write(interfaceName);
  setPointer(request, IFREQ.data, structure);
  const socket = openSocket(AF.INET, SOCK.DGRAM, 0, () => undefined);
  const outcome = ioctl(socket, SIOCETHTOOL, request) < 0 ? new SystemError(action) : structure;
  libc.close(socket);
  return outcome;
}

/** In bits per second. Tunnels and radios have none. */
export function cableSpeed(interfaceName: string): number | undefined {
  const about = ethtool(interfaceName, ETHTOOL.GDRVINFO, "ask for a driver");
  if (!(about instanceof SystemError) && TUNNEL_DRIVERS.includes(textOf(about.subarray(ETHTOOL_DRVINFO.driver))!))
    return undefined;
  const answer = ethtool(interfaceName, ETHTOOL.GSET, "ask for a speed");
  if (answer instanceof SystemError) return undefined;
  const speed = answer.readUInt16LE(ETHTOOL_CMD.speed) + 0x1_0000 * answer.readUInt16LE(ETHTOOL_CMD.speedHigh);
  return NO_SPEED.includes(speed) ? undefined : speed * 1e6;
}
