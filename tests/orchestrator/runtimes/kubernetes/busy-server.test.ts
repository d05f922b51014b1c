// An API server that turns requests away, which the private cluster cannot be made to do at will.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import t from "tap";
import { stringify } from "yaml";
import { AgentJob } from "#orchestrator/runtimes/kubernetes/agent-job.js";
import { Cluster } from "#orchestrator/runtimes/kubernetes/cluster.js";
import { scratch } from "../../../support/labs.js";

/** Each request gets the next status, or has its connection broken. Gives a Job that exists, and the methods so far. */
async function jobBehind(t, statuses) {
  const methods = [];
  const api = createServer((request, response) => {
    const status = statuses[methods.push(request.method) - 1];
    if (status === "broken") return request.socket.destroy();
    response.writeHead(status, { "content-type": "application/json", connection: "close" });
    response.end(JSON.stringify({ message: `said ${status}`, items: [] }));
  });
  await once(api.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => api.close());
  const [server, file] = [`http://127.0.0.1:${api.address().port}`, join(scratch(t), "config")];
  const clusters = [{ name: "busy", cluster: { server, "insecure-skip-tls-verify": true } }];
  writeFileSync(file, stringify({ clusters, contexts: [{ name: "busy", context: { cluster: "busy" } }] }));
  const cluster = new Cluster({ files: [file], context: "busy", server, namespace: "lab" });
  return { job: new AgentJob(cluster, "manetlab-1"), methods };
}

t.test("a Job is removed although the server is busy or drops a request", async (t) => {
  const { job, methods } = await jobBehind(t, [429, "broken", 200, 503, 200]);
  t.equal(await job.remove(), true);
  t.same(methods, ["DELETE", "DELETE", "DELETE", "GET", "GET"]);
});

t.test("a refusal is not asked again, and has its remedy", async (t) => {
  const { job, methods } = await jobBehind(t, [403]);
  await t.rejects(job.remove(), /refused to delete a Job: said 403; give the account the Role/);
  t.same(methods, ["DELETE"]);
});
