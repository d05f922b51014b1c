import t from "tap";
import { removeContainer } from "#orchestrator/runtimes/docker/container.js";

/** Refuses with each status in turn, and then agrees. */
function container(...statuses) {
  const remove = async () => {
    if (statuses.length > 0) throw Object.assign(new Error("refused"), { statusCode: statuses.shift() });
  };
  return { remove, statuses };
}

t.test("an engine that gives up on a removal is asked again, but not for ever", async (t) => {
  const slow = container(500, 409);
  await t.resolves(removeContainer(slow));
  t.same(slow.statuses, []);
  await t.resolves(removeContainer(container(404, ...Array(9).fill(500))), "one that is gone is no error");
  await t.rejects(removeContainer(container(...Array(9).fill(500))), /refused/);
});
