/** A grid of 40 nodes with a loop planted in its middle, among links, settings and steps that have no part in it. */
export function plantedLoop({ families = ["ipv4", "ipv6"], within = "30s" } = {}) {
  return {
    families,
    generate: { grid: "8x5" },
    defaults: { link: { delay: "1ms" } },
    nodes: { n7: { networks: ["192.0.2.0/24"] } },
    links: [
      { link: "n1 -- n2", loss: "5%" },
      { link: "n19 -> n20", delay: "4ms" },
    ],
    steps: [
      { expect: "converged", within: "60s" },
      { set: { link: "n9 -- n10", delay: "3ms" } },
      { route: { node: "n20", to: "10.0.0.40/32", via: "n19" } },
      { route: { node: "n19", to: "10.0.0.40/32", via: "n20" } },
      { cut: "n3 -- n4" },
      { restore: "n3 -- n4" },
      { expect: "converged", within },
      { wait: "5s" },
    ],
  };
}
