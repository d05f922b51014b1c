// Labs with radios.

export const DIAMOND = { defaults: { modem: true }, links: ["a -- b -- d", "a -- c -- d"] };

/** Cuts each link of the diamond in turn. Gives the seconds from each `cut` until no pair of nodes had a fault. */
export async function repairTimes(lab, cuts) {
  const converge = async () => {
    const { passed, message, at, seconds } = await lab.expect("converged", { within: "60s" });
    if (!passed) throw new Error(message);
    return at + seconds;
  };
  const times = [];
  for (let count = 0; count < cuts; count++) {
    const link = ["a -- b", "b -- d", "c -- d", "a -- c"][count % 4];
    await converge();
    // An uneven pause, so that cuts fall anywhere between periodic messages.
    await lab.wait(`${2000 + ((count * 370) % 1000)}ms`);
    const { at } = await lab.step({ cut: link });
    times.push((await converge()) - at);
    await lab.restore(link);
  }
  return times;
}

/** Asks until a table of manetctl satisfies `holds`, and gives it as it then is, or as it is when time is up. */
export async function viewWhen(lab, node, view, holds, seconds = 60) {
  for (let tries = 5 * seconds; ; tries--) {
    // The daemon may not be listening yet.
    const rows = await lab.ask(node, view).catch(() => undefined);
    if ((rows && holds(rows)) || tries === 0) return rows;
    await lab.wait("200ms");
  }
}

export const inSession = (rows) => rows.some(({ state }) => state === "in-session");

export const interfaceOf = (lab, node) => lab.plan.nodes.get(node).interfaces[0];
