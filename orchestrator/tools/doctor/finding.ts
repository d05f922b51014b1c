export interface Finding {
  name: string;
  /** "limited" rules out some scenarios or one runtime. "missing" rules out every lab on real kernels. */
  status: "ok" | "limited" | "missing" | "unknown";
  detail: string;
  remedy?: string;
  /** For a limit: how many nodes it has room for. */
  nodes?: number;
}

/** What the trial found. Each is a reason for failure, or null. */
export interface TrialReport {
  veth: string | null;
  dup: string | null;
  htb: string | null;
  netem: string | null;
  lab: string | null;
  /** Of an idle manetd. */
  /** A lab in containers, if an engine answers. */
  docker?: string | null;
  privateBytes?: number;
}
