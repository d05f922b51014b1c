// What a node sends and uses.

export interface Usage {
  /** Of every daemon that has run on the node. */
  cpuSeconds: number;
  residentBytes: number;
  /** Written to, and shared with no other process. */
  privateBytes: number;
}

export interface ControlTraffic {
  packets: number;
  /** With Ethernet headers. */
  bytes: number;
}

export interface NodeMetrics {
  router: string;
  controlPackets: number;
  controlBytes: number;
  routeChanges: number;
  /** These three are absent in the simulator. */
  cpuSeconds?: number;
  residentBytes?: number;
  privateBytes?: number;
}
