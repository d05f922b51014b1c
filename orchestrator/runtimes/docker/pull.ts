// Gets the image of a daemon, if the engine lacks it.
import type Docker from "dockerode";
import { MachineError, messageOf } from "../../../daemon/input/errors.js";
import { EngineError } from "./engine.js";
import { hasImage } from "./image.js";

/** As the engine reports on a pull. */
interface PullEvent {
  id?: string;
  status?: string;
  error?: string;
}

/** `tell` hears of the start and of each layer. */
export async function pullIfMissing(docker: Docker, image: string, tell: (status: string) => void): Promise<void> {
  if (await hasImage(docker, image)) return;
  tell("pulling");
  const layers = new Set<string | undefined>();
  let done = 0;
  const onEvent = ({ id, status }: PullEvent): void => {
    if (status === "Pulling fs layer") layers.add(id);
    if (status === "Pull complete") tell(`${++done} of ${layers.size} layers`);
  };
  try {
    // Without a tag, the engine would pull every one.
    const stream = await docker.pull(/[:@][^/]*$/.test(image) ? image : `${image}:latest`);
    const events = await new Promise<PullEvent[]>((resolve, reject) =>
      docker.modem.followProgress(stream, (error, all: PullEvent[]) => (error ? reject(error) : resolve(all)), onEvent),
    );
    const refusal = events.find(({ error }) => error)?.error;
    if (refusal !== undefined) throw new Error(refusal);
  } catch (error) {
    if (error instanceof EngineError) throw error;
    const reason = (error as { json?: { message?: string } }).json?.message ?? messageOf(error).trim();
    throw new MachineError(
      `Docker has no image "${image}", and could not pull it (${reason}); check the name, and then build it, or log in and run "docker pull ${image}"`,
    );
  }
}
