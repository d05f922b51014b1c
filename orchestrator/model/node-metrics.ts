// What a node sends and uses.

export interface Usage {
  /** Of every daemon that has run on the node, and of their descendants. */
  cpuSeconds: number;
  residentBytes: number;
  /** Shared with no process but the daemon's own. */
  privateBytes: number;
}

export interface FrameCount {
  packets: number;
  /** With Ethernet headers. */
  bytes: number;
}

/** Neighbour discovery is counted apart, and is not in `packets` and `bytes`. */
export interface ControlTraffic extends FrameCount {
  neighborDiscovery: FrameCount;
}

export interface NodeMetrics {
  router: string;
  controlPackets: number;
  controlBytes: number;
  /** ARP, IPv6 neighbour discovery, and IGMP and MLD reports. */
  neighborDiscoveryPackets: number;
  neighborDiscoveryBytes: number;
  routeChanges: number;
  /** These three are absent in the simulator. */
  cpuSeconds?: number;
  residentBytes?: number;
  privateBytes?: number;
}
