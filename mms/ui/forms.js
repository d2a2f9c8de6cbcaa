// The dialogs that change a repo. Each calls `done` afterwards.

import { segment } from "./api.js";
import { ask, confirm, counted, field, fill, h, notify } from "./dom.js";
import { versionField, versionName } from "./parts.js";

export function upload(repo, done, version = repo.usualVersion) {
  const name = h("input", { name: "graph", required: true, disabled: true, placeholder: "urn:my:graph" });
  const naming = h("div", { hidden: true }, field("Graph", name));
  const onchange = ({ target }) => {
    naming.hidden = name.disabled = target.value !== "named";
    fill(consent);
  };
  const consent = h("div");

  /** A file of one graph looks like the whole model to someone who does not know of the others. */
  async function requireConsent(branch) {
    const { length } = await repo.graphs(branch);
    if (length === 0) return;
    const box = h("input", { type: "checkbox", name: "agreed", value: branch });
    fill(consent, h("label.choice", {}, box, "Remove the graphs that the file lacks"));
    throw Object.assign(new Error(`${versionName(branch)} has ${counted(length, "named graph")}`), {
      hint: "Nothing was changed. Tick the box to replace the whole model, or put the file into one graph.",
    });
  }

  ask(
    "Upload a file",
    "Commit",
    async ({ branch, file, message, method, into, graph, agreed }) => {
      if (into === "all" && method === "PUT" && agreed !== branch) await requireConsent(branch);
      const options = {
        parameters: { message, graph },
        body: file,
        headers: { "Content-Type": "application/octet-stream" },
      };
      const path = `${repo.at(branch)}/${into === "all" ? "dataset" : "graph"}`;
      const made = await (await repo.send(method, path, options)).json();
      notify(
        made.id
          ? `Committed ${made.id.slice(0, 8)}: +${made.added} −${made.removed}.`
          : "The file changes nothing.",
      );
      await done();
    },
    field("File", h("input", { name: "file", type: "file", required: true })),
    versionField("Branch", "branch", repo, version, { ability: "commit" }),
    field(
      "Into",
      h(
        "select",
        { name: "into", "aria-label": "Into", onchange },
        h("option", { value: "all" }, "the whole model, with all its graphs"),
        h("option", { value: "default" }, "the default graph only"),
        h("option", { value: "named" }, "one named graph"),
      ),
    ),
    naming,
    field(
      "The file",
      h(
        "select",
        { name: "method" },
        h("option", { value: "PUT" }, "replaces what is there"),
        h("option", { value: "POST" }, "is added to what is there"),
      ),
    ),
    field("Message", h("input", { name: "message" })),
    consent,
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

export function release(repo, { id, etag }, done) {
  confirm(
    `Release ${id}?`,
    "Release",
    async () => {
      await releaseLock(repo, id, etag);
      notify(`Released ${id}.`);
      await done();
    },
    h("p", {}, "Whoever queries this lock will no longer find it. Its commit stays."),
  );
}

/** Only the lock that the user saw, and not one that has since been made under its name. */
export function releaseLock(repo, id, etag) {
  return repo.send("DELETE", repo.at(`locks/${id}`), { headers: { "If-Match": etag } }).catch((error) => {
    if (error.status !== 412) throw error;
    throw Object.assign(new Error("It was made again or changed after it was listed, so it stays."), {
      status: 412,
    });
  });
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
