// `doctor`, for this machine or for a cluster.
import { type Command, Option } from "commander";
import { ExitCode, InputError } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import { interruption } from "../machine/interruption.js";
import { printable } from "../model/wording.js";
import type { Diagnosis } from "../tools/doctor/finding.js";
import { examples } from "./help.js";
import { wholeNumber } from "./options.js";

const MARKS = { ok: "ok     ", limited: "limited", missing: "MISSING", unknown: "unknown" } as const;

/** The fewest that have a tunnel between them. */
const TRIAL_MACHINES = 2;

interface DoctorFlags {
  json?: boolean;
  runtime?: "kubernetes";
  machines?: number;
  image?: string;
}

function formatDiagnosis({ findings, runtimes }: Diagnosis): string {
  const width = Math.max(...findings.map(({ name }) => name.length));
  const lines = findings.map(({ name, status, detail, remedy }) => {
    const head = `${MARKS[status]}  ${name.padEnd(width)}  `;
    return `${head}${detail}\n${remedy ? `${" ".repeat(head.length)}${remedy}\n` : ""}`;
  });
  const usable = Object.entries(runtimes).flatMap(([name, works]) => (works ? [name] : []));
  const verdict =
    runtimes.kubernetes === undefined
      ? `Runtimes that work here: ${usable.join(", ")}`
      : `Labs ${runtimes.kubernetes ? "can" : "cannot"} run on this cluster.`;
  return printable(`${lines.join("")}\n${verdict}\n`);
}

async function diagnosisFor({ runtime, machines, image }: DoctorFlags): Promise<Diagnosis> {
  if (runtime === "kubernetes") {
    const { diagnoseCluster } = await import("../tools/doctor/cluster-diagnosis.js");
    return diagnoseCluster({ machines: machines ?? TRIAL_MACHINES, image, signal: interruption() });
  }
  if (machines !== undefined || image !== undefined)
    throw new InputError(`--${image === undefined ? "machines" : "image"} is for --runtime kubernetes`);
  return (await import("../tools/doctor/diagnosis.js")).diagnose();
}

export function addDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .summary("say what this machine or a cluster can run")
    .description("Try what a lab needs, and give the remedy for whatever is lacking. It changes no setting.")
    .addHelpText(
      "after",
      examples(["manetlab doctor", "manetlab doctor --runtime kubernetes --machines 3"], {
        0: "namespaces or Docker can be used, or the cluster if that was asked for",
        2: "bad input",
        3: "this machine can only simulate, or the cluster cannot run a lab",
      }),
    )
    .option("--json", "print the findings as JSON")
    .addOption(
      new Option("--runtime <name>", "try the kubeconfig's cluster, and not this machine").choices(["kubernetes"]),
    )
    .option(
      "--machines <n>",
      `how many of its machines the trial lab spans; by default ${TRIAL_MACHINES}`,
      wholeNumber(1),
    )
    .option("--image <name>", "the agent's image")
    .action(async (flags: DoctorFlags) => {
      const diagnosis = await diagnosisFor(flags);
      process.stdout.write(flags.json ? formatJson(diagnosis) : formatDiagnosis(diagnosis));
      const { docker, netns, kubernetes } = diagnosis.runtimes;
      process.exitCode = docker || netns || kubernetes ? ExitCode.OK : ExitCode.UNSUITABLE_MACHINE;
    });
}
