// A kernel's interfaces, with all that decides how it sends and forwards.
import { IFA_F, listAddresses, listInterfaces } from "../../../daemon/linux/netlink/interfaces.js";
import type { NetlinkSocket } from "../../../daemon/linux/netlink/socket.js";
import { readSysctl } from "../../../daemon/linux/sysctls.js";
import { formatAddress } from "../../../daemon/wire/address.js";
import type { Namespace } from "../../machine/namespace.js";
import { type AddressInfo, DEFAULT_HOP_LIMIT, type ObservedInterface } from "../../oracle/observation.js";

const IFA_F_PERMANENT = 0x80;
const SCOPES: Record<number, AddressInfo["scope"]> = { 0: "global", 254: "host" };

const isOn = (setting: string): boolean => (readSysctl(`net/${setting}`) ?? "0") !== "0";
const hopLimitIn = (setting: string): number => Number(readSysctl(`net/${setting}`) ?? DEFAULT_HOP_LIMIT);

/** By index. */
export function readInterfaces(namespace: Namespace, netlink: NetlinkSocket): Map<number, ObservedInterface> {
  const found = listInterfaces(netlink);
  const assigned = listAddresses(netlink);
  return namespace.enter(() => {
    const [forwardsIpv6, ttl] = [isOn("ipv6/conf/all/forwarding"), hopLimitIn("ipv4/ip_default_ttl")];
    return new Map(
      found.map(({ index, name, up, addresses, deprecated }) => {
        const forwards = { ipv4: isOn(`ipv4/conf/${name}/forwarding`), ipv6: forwardsIpv6 };
        const observed: ObservedInterface = { name, up, addresses, ...(deprecated && { deprecated }), forwards };
        const hopLimit = { ipv4: ttl, ipv6: hopLimitIn(`ipv6/conf/${name}/hop_limit`) };
        if (ttl !== DEFAULT_HOP_LIMIT || hopLimit.ipv6 !== DEFAULT_HOP_LIMIT) observed.hopLimit = hopLimit;
        for (const { bytes, length, flags, scope } of assigned.filter((own) => own.index === index)) {
          const address = formatAddress(bytes);
          if (flags & IFA_F.TENTATIVE && !addresses.includes(address)) (observed.tentative ??= []).push(address);
          if (!(flags & IFA_F_PERMANENT)) (observed.expiring ??= []).push(address);
          if (scope !== 0 || length < 8 * bytes.length)
            (observed.addressInfo ??= {})[address] = { length, scope: SCOPES[scope] ?? "link" };
        }
        return [index, observed];
      }),
    );
  });
}
