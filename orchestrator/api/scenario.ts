// Written by "npm run schema".

/** Any string, without hiding the keywords beside it from an editor. */
type Word = string & {};

export interface BurstyLoss {
  mean?: string | number;
  burst?: number;
  enter?: string | number;
  leave?: string | number;
  good?: string | number;
  bad?: string | number;
}

export interface LinkSettings {
  loss?: string | number | BurstyLoss;
  delay?: string | number;
  jitter?: string | number;
  rate?: "unlimited" | Word | number;
  queue?: number;
  duplicate?: string | number;
  reorder?: string | number;
  corrupt?: string | number;
  retries?: number;
  block?:
    "ipv4" | "ipv6" | "multicast" | "unicast" | Word | readonly ("ipv4" | "ipv6" | "multicast" | "unicast" | Word)[];
  cost?: number;
}

export interface Expectation {
  optimal?: string | number;
  path?: readonly (string | number)[];
  to?: string;
  family?: "ipv4" | "ipv6" | Word;
  dscp?: number | string;
  reachable?: readonly (string | number)[];
  unreachable?: readonly (string | number)[];
  availability?: string | number;
  longestOutage?: string | number;
  overhead?: string | number;
  of?: "mean" | "busiest" | Word;
  routeChanges?: number;
  node?: string | number;
  pair?: readonly (string | number)[];
  flow?: string | number;
  delivery?: string | number | readonly (string | number)[];
  latency?: string | number | readonly (string | number)[];
  maxLatency?: string | number | readonly (string | number)[];
  outage?: string | number | readonly (string | number)[];
  throughput?: string | number | readonly (string | number)[];
  duplicates?: number | readonly number[];
  transmissions?: number | readonly number[];
  receivers?: readonly (string | number)[];
  transmitters?: readonly (string | number)[];
  ping?: readonly (string | number)[];
  in?: string;
  multicast?: readonly (string | number)[];
  ttl?: number;
  identical?: boolean;
  size?: number;
  manetctl?: { node?: string | number; command?: string | readonly string[]; shows?: unknown; lacks?: unknown };
  addressed?: string;
  nodes?: string | number | readonly (string | number)[];
  count?: number;
  preferred?: boolean;
  distinct?: number;
  shared?: number;
}

export interface Step {
  expect?: "converged" | "optimal" | "unique" | Word | Expectation;
  within?: string | number;
  for?: string | number;
  cut?: string | readonly string[];
  only?: "ipv4" | "ipv6" | "multicast" | "unicast" | Word;
  restore?: string | readonly string[];
  set?: {
    link?: string;
    loss?: string | number | BurstyLoss;
    delay?: string | number;
    jitter?: string | number;
    rate?: "unlimited" | Word | number;
    queue?: number;
    duplicate?: string | number;
    reorder?: string | number;
    corrupt?: string | number;
    retries?: number;
    block?:
      "ipv4" | "ipv6" | "multicast" | "unicast" | Word | readonly ("ipv4" | "ipv6" | "multicast" | "unicast" | Word)[];
  };
  connect?:
    | string
    | {
        link?: string;
        loss?: string | number | BurstyLoss;
        delay?: string | number;
        jitter?: string | number;
        rate?: "unlimited" | Word | number;
        queue?: number;
        duplicate?: string | number;
        reorder?: string | number;
        corrupt?: string | number;
        retries?: number;
        block?:
          | "ipv4"
          | "ipv6"
          | "multicast"
          | "unicast"
          | Word
          | readonly ("ipv4" | "ipv6" | "multicast" | "unicast" | Word)[];
      };
  partition?: readonly (string | number | readonly (string | number)[])[];
  heal?: unknown;
  move?: { node?: string | number; to?: readonly number[] };
  state?: { node?: string | number; lost?: boolean; counters?: Record<string, number> };
  start?: string | number | readonly (string | number)[];
  router?: "manetd" | "olsrd2" | "babeld" | Word;
  config?: null | object;
  networks?: readonly (string | { prefix?: string; from?: string; metric?: number; distance?: number })[];
  stop?: string | number | readonly (string | number)[];
  kill?: string | number | readonly (string | number)[];
  restart?: string | number | readonly (string | number)[];
  swap?: {
    to?: "manetd" | "olsrd2" | "babeld" | Word;
    every?: string | number;
    nodes?: string | number | readonly (string | number)[];
  };
  reload?: string | number | readonly (string | number)[];
  freeze?: string | number | readonly (string | number)[];
  thaw?: string | number | readonly (string | number)[];
  down?: string | number | null | readonly (string | number)[];
  up?: string | number | null | readonly (string | number)[];
  remove?: string | number | null | readonly (string | number)[];
  create?: string | number | null | readonly (string | number)[];
  unplug?: string | number | null | readonly (string | number)[];
  plug?: string | number | null | readonly (string | number)[];
  address?: { node?: string | number; add?: string | readonly string[]; remove?: string | readonly string[] };
  route?: {
    node?: string | number;
    to?: string;
    via?: string | number;
    blackhole?: boolean;
    metric?: number;
    remove?: boolean;
  };
  wait?: "timeline" | Word | number;
  flap?: { link?: string; down?: string | number; up?: string | number; times?: number };
  ramp?: { link?: string; loss?: readonly (string | number)[]; over?: string | number };
  churn?: {
    for?: string | number;
    every?: string | number;
    lasting?: string | number;
    faults?:
      | "cut"
      | "one-way"
      | "stop"
      | "kill"
      | "freeze"
      | Word
      | readonly ("cut" | "one-way" | "stop" | "kill" | "freeze" | Word)[];
    nodes?: readonly (string | number)[];
  };
  run?: {
    node?: string | number;
    command?: readonly (string | number | boolean)[];
    timeout?: string | number;
    exit?: "any" | "nonzero" | number | Word;
    output?: string;
  };
  manetctl?: { node?: string | number; command?: string | readonly string[]; refused?: string };
  flow?: {
    name?: string | number;
    type?: "ping" | "udp" | "tcp" | Word;
    from?: string | number;
    to?: string | number;
    family?: "ipv4" | "ipv6" | Word;
    interval?: string | number;
    rate?: string | number;
    dscp?: number | string;
    size?: number;
    receivers?: readonly (string | number)[];
    ttl?: number;
    identical?: boolean;
    for?: string | number;
  };
}

export interface TimedStep extends Omit<Step, "wait"> {
  at?: string | number;
}

export interface Scenario {
  version?: number;
  name?: string | number;
  description?: string;
  seed?: number;
  families?: readonly ("ipv4" | "ipv6" | Word)[];
  backend?: "auto" | "netem" | "nftables" | Word;
  routers?: null | Record<
    string,
    {
      image?: string;
      command?: readonly (string | number | boolean)[];
      files?: null | Record<string, string | { text?: string }>;
      env?: null | Record<string, string | number | boolean>;
      workingDirectory?: string;
      onFailure?: null | readonly (string | readonly (string | number | boolean)[])[];
    }
  >;
  mix?: { router?: "manetd" | "olsrd2" | "babeld" | Word; share?: "alternate" | Word | number };
  generate?: {
    chain?: number;
    ring?: number;
    star?: number;
    mesh?: number;
    nodes?: number;
    grid?: string | number;
    random?: number | { nodes?: number; degree?: number };
  };
  nodes?:
    | null
    | readonly (string | number)[]
    | Record<
        string,
        null | {
          router?:
            "none" | "manetd" | "olsrd2" | "babeld" | Word | { command?: readonly (string | number | boolean)[] };
          config?: null | object;
          modem?:
            | boolean
            | {
                rate?: string | number;
                addresses?: boolean;
                families?: readonly ("ipv4" | "ipv6" | Word)[];
                port?: number;
                heartbeatInterval?: string | number;
                extensions?: readonly number[];
                tls?: { cert?: string; key?: string; ca?: string };
              };
          families?: readonly ("ipv4" | "ipv6" | Word)[];
          networks?: readonly (string | { prefix?: string; from?: string; metric?: number; distance?: number })[];
          addresses?: "none" | Word | readonly string[];
          mac?: string;
          mtu?: number;
          interfaces?: null | Record<
            string,
            null | { addresses?: "none" | Word | readonly string[]; mac?: string; mtu?: number; manet?: boolean }
          >;
          gateway?: string | number;
          routes?: readonly { to?: string; via?: string | number; blackhole?: boolean; metric?: number }[];
          start?: "manual" | Word | number;
          position?: readonly number[];
          range?: number;
          power?: string | number;
          waypoints?: readonly { at?: string | number; to?: readonly number[] }[];
        }
      >;
  links?:
    | null
    | readonly (
        | string
        | {
            link?: string;
            segment?: readonly (string | number)[];
            pointToPoint?: readonly (string | number)[];
            hub?: string | number;
            peers?: readonly (string | number)[];
            loss?: string | number | BurstyLoss;
            delay?: string | number;
            jitter?: string | number;
            rate?: "unlimited" | Word | number;
            queue?: number;
            duplicate?: string | number;
            reorder?: string | number;
            corrupt?: string | number;
            retries?: number;
            block?:
              | "ipv4"
              | "ipv6"
              | "multicast"
              | "unicast"
              | Word
              | readonly ("ipv4" | "ipv6" | "multicast" | "unicast" | Word)[];
            cost?: number;
          }
      )[];
  mobility?: {
    range?: number;
    clear?: string | number;
    area?: readonly number[];
    interval?: string | number;
    randomWaypoint?: {
      speed?: number | readonly number[];
      start?: string | number;
      stop?: string | number;
      pause?: string | number;
      steady?: boolean;
    };
    randomWalk?: {
      speed?: number | readonly number[];
      start?: string | number;
      stop?: string | number;
      every?: string | number;
    };
    gaussMarkov?: {
      speed?: number | readonly number[];
      start?: string | number;
      stop?: string | number;
      every?: string | number;
      memory?: string | number;
      speedDeviation?: string | number;
      turnDeviation?: number;
    };
    manhattan?: { speed?: number | readonly number[]; start?: string | number; stop?: string | number; block?: number };
    group?: {
      speed?: number | readonly number[];
      start?: string | number;
      stop?: string | number;
      pause?: string | number;
      size?: number;
      radius?: number;
    };
  };
  wifi?: null | {
    standard?: "802.11a" | "802.11b" | "802.11g" | Word;
    rate?: "auto" | Word | number;
    baseRate?: string | number;
    retries?: number;
    queue?: number;
    power?: string | number;
    pathLoss?: "log-distance" | "friis" | "two-ray" | Word;
    exponent?: number;
    height?: number;
    frequency?: string | number;
    shadowing?: string | number;
    fading?: "none" | "rayleigh" | Word | number;
    sensitivity?: string | number;
    noise?: string | number;
  };
  channels?: null | Record<
    string,
    {
      wifi?: null | {
        standard?: "802.11a" | "802.11b" | "802.11g" | Word;
        rate?: "auto" | Word | number;
        baseRate?: string | number;
        retries?: number;
        queue?: number;
        power?: string | number;
        pathLoss?: "log-distance" | "friis" | "two-ray" | Word;
        exponent?: number;
        height?: number;
        frequency?: string | number;
        shadowing?: string | number;
        fading?: "none" | "rayleigh" | Word | number;
        sensitivity?: string | number;
        noise?: string | number;
      };
      range?: number;
      clear?: string | number;
      nodes?: readonly (string | number)[];
    }
  >;
  spread?: string | number;
  oracle?: null | { optionalLoss?: string | number; optionalShare?: string | number };
  invariants?:
    | null
    | readonly {
        never?:
          | "duplicate-address"
          | "interface-down"
          | "no-address"
          | "loop"
          | "dead-link"
          | "one-way-link"
          | "black-hole"
          | "hop-limit"
          | "unroutable-source"
          | "stale-route"
          | "no-route"
          | Word
          | readonly (
              | "duplicate-address"
              | "interface-down"
              | "no-address"
              | "loop"
              | "dead-link"
              | "one-way-link"
              | "black-hole"
              | "hop-limit"
              | "unroutable-source"
              | "stale-route"
              | "no-route"
              | Word
            )[];
        longerThan?: string | number;
        from?: string | number;
      }[];
  onFailure?: null | readonly (string | readonly (string | number | boolean)[])[];
  variants?: null | Record<string, null | object>;
  defaults?: null | {
    router?: "none" | "manetd" | "olsrd2" | "babeld" | Word | { command?: readonly (string | number | boolean)[] };
    config?: null | object;
    link?: null | LinkSettings;
    mtu?: number;
    modem?:
      | boolean
      | {
          rate?: string | number;
          addresses?: boolean;
          families?: readonly ("ipv4" | "ipv6" | Word)[];
          port?: number;
          heartbeatInterval?: string | number;
          extensions?: readonly number[];
          tls?: { cert?: string; key?: string; ca?: string };
        };
  };
  steps?: null | readonly ("heal" | "down" | "up" | "remove" | "create" | "unplug" | "plug" | Word | Step)[];
  timeline?: null | readonly TimedStep[];
}
