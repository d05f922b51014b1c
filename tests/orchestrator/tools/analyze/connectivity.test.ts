// Against brute force: take each node and medium away in turn, and search what is left.
import fc from "fast-check";
import t from "tap";
import { connectivityOf } from "#orchestrator/tools/analyze/connectivity.js";

const upTo = (count) => [...Array(count).keys()];

function meshes(relay) {
  return fc.integer({ min: 2, max: 16 }).chain((count) => {
    const node = fc.nat(count - 1);
    const medium = (maxLength) => fc.uniqueArray(node, { minLength: 2, maxLength });
    return fc.record({
      relays: fc.array(relay, { minLength: count, maxLength: count }),
      gateways: fc.uniqueArray(node, { maxLength: 3 }),
      media: fc.array(fc.oneof(medium(2), medium(2), medium(5)), { maxLength: 2 * count, size: "max" }),
    });
  });
}

function reachedFrom(roots, { relays, media }) {
  const reached = new Set(roots);
  for (const node of reached)
    if (relays[node] || roots.includes(node))
      for (const other of media.filter((members) => members.includes(node)).flat()) reached.add(other);
  return reached;
}

/** `node` or `medium` is what is lost. Where pieces tie for the largest, any of them may be the one that stays. */
function expected(mesh, { node, medium }) {
  const { relays, gateways, media } = mesh;
  const isLeft = (other) => other !== node;
  const after = { relays, media: media.filter((_, index) => index !== medium).map((all) => all.filter(isLeft)) };
  const lost = (before, now) => [...before].filter((other) => isLeft(other) && !now.has(other)).length;
  const relaying = (nodes) => [...nodes].filter((other) => relays[other]);

  const all = relaying(upTo(relays.length));
  const part = relaying(reachedFrom(relaying(node === undefined ? media[medium] : [node]), mesh));
  const elsewhere = all.filter((other) => !part.includes(other));
  const sizeAt = (other) => relaying(reachedFrom([other], after)).length;
  const largest = Math.max(...part.filter(isLeft).map(sizeAt));
  const stays = part.filter((other) => isLeft(other) && sizeAt(other) === largest).map((other) => [other]);
  return {
    splitsOff: (stays.length > 0 ? stays : [[]]).map((main) =>
      lost(reachedFrom(all, mesh), reachedFrom([...elsewhere, ...main], after)),
    ),
    withoutGateway: lost(reachedFrom(gateways, mesh), reachedFrom(gateways.filter(isLeft), after)),
  };
}

for (const [title, relay] of [
  ["every node relays", fc.constant(true)],
  ["some nodes do not relay", fc.nat(3).map((draw) => draw > 0)],
]) {
  t.test(`each loss strands what a search finds, where ${title}`, async (t) => {
    const seen = { splits: 0, uplinks: 0, islands: 0 };
    const agrees = (mesh) => {
      const { nodes, media, parts, offline } = connectivityOf(mesh);
      const losses = [
        ...nodes.map((found, node) => [found, { node }]),
        ...media.map((found, medium) => [found, { medium }]),
      ];
      for (const [found, loss] of losses) {
        const wanted = expected(mesh, loss);
        if (!wanted.splitsOff.includes(found.splitsOff) || wanted.withoutGateway !== found.withoutGateway)
          throw new Error(JSON.stringify({ loss, found, wanted }));
        seen.splits += Number(found.splitsOff > 1);
        seen.uplinks += Number(found.withoutGateway > 1);
      }
      seen.islands += Number(parts.length > 1);
      const [all, online] = [upTo(nodes.length), reachedFrom(mesh.gateways, mesh)];
      const isWhole = (part) => {
        const reached = reachedFrom([part.find((node) => mesh.relays[node]) ?? part[0]], mesh);
        return (
          part.length === 1 ||
          all.every((node) => (part.includes(node) ? reached.has(node) : !reached.has(node) || !mesh.relays[node]))
        );
      };
      return (
        `${offline}` === `${all.filter((node) => !online.has(node))}` &&
        `${parts.flat().sort((a, b) => a - b)}` === `${all}` &&
        parts.every(isWhole)
      );
    };
    fc.assert(fc.property(meshes(relay), agrees), { numRuns: 1500 });
    t.ok(Math.min(...Object.values(seen)) > 100, "the graphs had plenty to find", seen);
  });
}

t.test("a long chain and a long ring need no deep stack", async (t) => {
  const count = 20_000;
  const relays = Array(count).fill(true);
  const chain = upTo(count - 1).map((node) => [node, node + 1]);
  const { nodes, media } = connectivityOf({ relays, gateways: [0], media: chain });
  t.same(nodes[100], { splitsOff: 100, withoutGateway: count - 101 });
  t.same(media[count / 2 - 1], { splitsOff: count / 2, withoutGateway: count / 2 });
  const ring = connectivityOf({ relays, gateways: [0], media: [...chain, [count - 1, 0]] });
  t.same(
    [...ring.nodes, ...ring.media].filter(({ splitsOff, withoutGateway }) => splitsOff + withoutGateway > 0),
    [{ splitsOff: 0, withoutGateway: count - 1 }],
  );
});
