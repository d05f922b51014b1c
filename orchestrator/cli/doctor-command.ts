import type { Command } from "commander";
import { ExitCode } from "../../daemon/input/errors.js";
import { formatJson } from "../../daemon/management/answer-text.js";
import type { Diagnosis } from "../tools/doctor/diagnosis.js";
import { examples } from "./help.js";

const MARKS = { ok: "ok     ", limited: "limited", missing: "MISSING", unknown: "unknown" } as const;

function formatDiagnosis({ findings, runtimes }: Diagnosis): string {
  const width = Math.max(...findings.map(({ name }) => name.length));
  const lines = findings.map(({ name, status, detail, remedy }) => {
    const head = `${MARKS[status]}  ${name.padEnd(width)}  `;
    return `${head}${detail}\n${remedy ? `${" ".repeat(head.length)}${remedy}\n` : ""}`;
  });
  const usable = Object.entries(runtimes).flatMap(([name, works]) => (works ? [name] : []));
  return `${lines.join("")}\nRuntimes that work here: ${usable.join(", ")}\n`;
}

export function addDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .summary("say what this machine can run")
    .description("Try what a lab needs, and give the remedy for whatever is lacking. It changes no setting.")
    .addHelpText(
      "after",
      examples(["manetlab doctor"], { 0: "namespaces or Docker can be used", 3: "this machine can only simulate" }),
    )
    .option("--json", "print the findings as JSON")
    .action(async ({ json }: { json?: boolean }) => {
      const diagnosis = await (await import("../tools/doctor/diagnosis.js")).diagnose();
      process.stdout.write(json ? formatJson(diagnosis) : formatDiagnosis(diagnosis));
      const { docker, netns } = diagnosis.runtimes;
      process.exitCode = docker || netns ? ExitCode.OK : ExitCode.UNSUITABLE_MACHINE;
    });
}
