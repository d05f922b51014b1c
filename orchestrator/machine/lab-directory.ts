// Each lab on real kernels has a directory for its nodes' files, with a record of whose it is.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { codeOf, messageOf } from "../../daemon/input/errors.js";
import { LONGEST_SOCKET_PATH } from "../../daemon/management/control-protocol.js";
import type { PlannedNode } from "../model/topology.js";
import { PACKAGE_ROOT } from "../package.js";
import { labHome, labHomePath, unusableHome } from "./lab-home.js";
import { ownerMark } from "./owner.js";
import { OWN_PROGRAMS } from "./programs.js";

export const LAB_RECORD = "lab.json";
export const LAB_RECORD_VERSION = 1;

export interface LabRecord {
  version: typeof LAB_RECORD_VERSION;
  name: string;
  owner: string;
  runtime: string;
  nodes: number;
  startedAt: string;
  /** The engine that holds its containers. */
  dockerHost?: string;
}

/** What mkdtemp makes of "lab-". */
export const LAB_ID = /^lab-[A-Za-z\d]{6}$/;

/** Leaves room for the longest socket path in a lab's directory. */
const LONGEST_HOME = LONGEST_SOCKET_PATH - "/lab-XXXXXX/65535/manetd.sock".length;

function makeDirectory(): string {
  if (Buffer.byteLength(labHomePath()) > LONGEST_HOME)
    throw unusableHome(`a path of over ${LONGEST_HOME} octets leaves no room for the labs' sockets`);
  return mkdtempSync(join(labHome(), "lab-"));
}

/** The record goes last, so that a removal which is cut short can be finished by `clean`. */
export function removeLabDirectory(path: string): void {
  const options = { recursive: true, force: true, maxRetries: 3 };
  for (const name of entriesOf(path)) if (name !== LAB_RECORD) rmSync(join(path, name), options);
  rmSync(path, options);
}

/** None, if the directory has gone. */
export function entriesOf(path: string): string[] {
  try {
    return readdirSync(path);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}

export class LabDirectory {
  readonly path = makeDirectory();
  readonly id = basename(this.path);
  /** Holds manetd and manetctl, for the commands that are run on nodes. */
  readonly programs = join(this.path, "bin");

  constructor(record: Omit<LabRecord, "version" | "owner" | "startedAt">) {
    const whole: LabRecord = {
      version: LAB_RECORD_VERSION,
      owner: ownerMark(),
      startedAt: new Date().toISOString(),
      ...record,
    };
    try {
      writeFileSync(join(this.path, LAB_RECORD), JSON.stringify(whole));
      mkdirSync(this.programs);
      for (const name of OWN_PROGRAMS)
        symlinkSync(join(PACKAGE_ROOT, "dist/bin", `${name}.cjs`), join(this.programs, name));
    } catch (error) {
      this.remove();
      throw unusableHome(messageOf(error));
    }
  }

  /** By number, since a name could make a socket's path too long. */
  ofNode({ number }: PlannedNode): string {
    const path = join(this.path, String(number));
    mkdirSync(path, { recursive: true });
    return path;
  }

  remove(): void {
    removeLabDirectory(this.path);
  }
}
