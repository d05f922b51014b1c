// An image as the archive that `docker save` writes, which every container tool reads. The same files give the same octets.
import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pack } from "tar-stream";
import type { ImageContents } from "./image-contents.js";
import type { Entry, Layer } from "./image-tree.js";

/** Where Go's name differs from Node's. */
const ARCHITECTURES: Partial<Record<NodeJS.Architecture, string>> = { x64: "amd64", ia32: "386", ppc64: "ppc64le" };

/** `name` has a tag. */
export async function imageArchive(name: string, { layers, environment }: ImageContents): Promise<Buffer> {
  const files: Layer = new Map();
  const put = (path: string, content: Buffer): string => {
    files.set(`/${path}`, { type: "file", mode: 0o644, content });
    return path;
  };
  const digests: string[] = [];
  const Layers: string[] = [];
  for (const layer of layers) {
    const content = await tarOf(layer);
    digests.push(sha256(content));
    Layers.push(put(`${digests.at(-1)}.tar`, content));
  }
  const config = jsonOf({
    os: "linux",
    architecture: ARCHITECTURES[process.arch] ?? process.arch,
    created: new Date(0),
    config: { Env: environment, Cmd: ["manetlab", "--help"] },
    rootfs: { type: "layers", diff_ids: digests.map((digest) => `sha256:${digest}`) },
    history: layers.map(() => ({ created: new Date(0), created_by: "manetlab image" })),
  });
  put("manifest.json", jsonOf([{ Config: put(`${sha256(config)}.json`, config), RepoTags: [name], Layers }]));
  return tarOf(files);
}

const jsonOf = (value: unknown): Buffer => Buffer.from(JSON.stringify(value));

const sha256 = (content: Buffer): string => createHash("sha256").update(content).digest("hex");

function tarOf(layer: Layer): Promise<Buffer> {
  const archive = pack();
  // A directory sorts before what it holds.
  for (const path of [...layer.keys()].sort()) {
    const { content = "", ...header }: Entry & { content?: Buffer | string } = layer.get(path)!;
    archive.entry({ name: path.slice(1), mtime: new Date(0), ...header }, content);
  }
  archive.finalize();
  return buffer(Readable.from(archive));
}
