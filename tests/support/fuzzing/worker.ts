// The search itself. Reading coverage costs as much as many runs, so inputs go in batches, and only a batch that
// reached new code is taken apart.
import { workerData } from "node:worker_threads";
import { pick, randomStream } from "#orchestrator/model/random.js";
import { Coverage } from "./coverage.js";
import { below, mutateOctets } from "./mutations.js";

const [SMALLEST_BATCH, LARGEST_BATCH] = [8, 128];

const { target, seed, runs, seconds, maxLength, progress, current } = workerData;
const coverage = new Coverage();
const { covers, seeds, run, mutate } = await import(target);
const random = randomStream(seed, "fuzzer");
const corpus = [...seeds];
const deadline = performance.now() + seconds * 1000;

function newsFrom(inputs) {
  for (const input of inputs) {
    current.set(input);
    progress[1] = input.length;
    progress[0]++;
    run(new Uint8Array(input));
  }
  return coverage.takeNews(covers);
}

function explore(inputs) {
  const news = newsFrom(inputs);
  if (news.length === 0) return;
  if (inputs.length === 1) corpus.push(inputs[0]);
  else for (const half of [inputs.slice(0, inputs.length >> 1), inputs.slice(inputs.length >> 1)]) explore(half);
  coverage.keep(news);
  progress.set([corpus.length - seeds.length, coverage.blocks], 2);
}

function mutant() {
  // Half from the latest finds, around which the least is known.
  let bytes = pick(random, random() < 0.5 ? corpus.slice(-8) : corpus);
  const structured = mutate && random() < 0.5;
  for (let count = 2 ** below(random, 3); count > 0; count--) {
    bytes = structured ? mutate(new Uint8Array(bytes), random) : mutateOctets(bytes, random, pick(random, corpus));
  }
  return bytes.subarray(0, Math.min(maxLength, current.length));
}

coverage.keep(newsFrom(seeds));
progress[3] = coverage.blocks;
if (coverage.blocks === 0) throw new Error(`the seeds ran no code in a file that matches ${covers}`);
for (let size = 4 * SMALLEST_BATCH; progress[0] < runs && performance.now() < deadline;) {
  const known = corpus.length;
  explore(Array.from({ length: size }, mutant));
  // Taking a batch apart runs its inputs again, so batches are small while finds are many.
  size = corpus.length > known ? Math.max(SMALLEST_BATCH, size / 2) : Math.min(LARGEST_BATCH, size * 2);
}
