// The dialogs that change a repo. Each calls `done` afterwards.

import { segment } from "./api.js";
import { ask, field, h, notify } from "./dom.js";
import { versionField, versionName } from "./parts.js";

export function upload(repo, done) {
  ask(
    "Upload a file",
    "Commit",
    async ({ branch, file, message, method }) => {
      const options = {
        parameters: { message },
        body: file,
        headers: { "Content-Type": "application/octet-stream" },
      };
      const made = await (await repo.send(method, `${repo.at(branch)}/graph`, options)).json();
      notify(
        made.id
          ? `Committed ${made.id.slice(0, 8)}: +${made.added} −${made.removed}.`
          : "The file changes nothing.",
      );
      await done();
    },
    field("File", h("input", { name: "file", type: "file", required: true })),
    versionField("Branch", "branch", repo, repo.usualVersion, { branchesOnly: true }),
    field(
      "The file",
      h(
        "select",
        { name: "method" },
        h("option", { value: "PUT" }, "replaces the model"),
        h("option", { value: "POST" }, "is added to the model"),
      ),
    ),
    field("Message", h("input", { name: "message" })),
  );
}

export function branch(repo, version, done) {
  ask(
    "New branch",
    "Create",
    (values) => create(repo, "branches", values, done),
    nameField("wider-wheels"),
    versionField("From", "source", repo, version),
  );
}

export function lock(repo, version, done) {
  const lasting = [
    ["until released", ""],
    ["an hour", 3600],
    ["a day", 86400],
    ["30 days", 30 * 86400],
  ];
  ask(
    "New lock",
    "Lock",
    (values) => create(repo, "locks", values, done),
    nameField("my-app:baseline"),
    versionField("Version", "source", repo, version),
    field(
      "Lasts",
      h(
        "select",
        { name: "ttl" },
        lasting.map(([text, value]) => h("option", { value }, text)),
      ),
    ),
  );
}

export function release(repo, id, done) {
  ask(
    `Release ${id}?`,
    "Release",
    async () => {
      await repo.send("DELETE", repo.at(`locks/${id}`));
      notify(`Released ${id}.`);
      await done();
    },
    h("p", {}, "Whoever queries this lock will no longer find it. Its commit stays."),
  );
}

function nameField(placeholder) {
  return field("Name", h("input", { name: "name", required: true, placeholder }));
}

async function create(repo, container, { name, source, ttl }, done) {
  await repo.send("PUT", `/${container}/${segment(name.trim())}`, {
    parameters: { ttl },
    body: `<> mms:ref <..${repo.at(source)}> .`,
  });
  notify(`Created ${name} at ${versionName(source)}.`);
  await done();
}
