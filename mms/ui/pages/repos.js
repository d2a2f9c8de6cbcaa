// All repos.

import { Repo, segment, send } from "../api.js";
import { ask, button, empty, field, h, moment, table } from "../dom.js";

export async function repos() {
  const [listed, archived] = await Promise.all(
    [false, true].map(async (archived) => (await send("GET", "/repos", { parameters: { archived } })).json()),
  );
  const list = (found) =>
    table(["Repo", "Title", "Tags", "Created"], found, ({ org, id, title, tags, created }) => [
      h("a", { href: new Repo(org, id).link() }, `${org}/${id}`),
      title,
      tags.map((tag) => h("span.badge", {}, tag)),
      h("span.quiet", {}, moment(created)),
    ]);
  return [
    h("div.bar", {}, h("h1", {}, "Repos"), button("New repo", create, { class: "primary end" })),
    listed.length > 0
      ? list(listed)
      : empty("There are no repos yet. Make one, and upload an RDF file to it."),
    archived.length > 0 && [h("h2", {}, "Archived"), list(archived)],
  ];
}

function create() {
  const headers = { "If-None-Match": "*" };
  ask(
    "New repo",
    "Create",
    async ({ org, id, title }) => {
      const repo = new Repo(org.trim(), id.trim());
      await send("PUT", `/orgs/${segment(repo.org)}`, { headers }).catch((error) => {
        if (![403, 409].includes(error.status)) throw error;
      });
      await repo.send("PUT", "", { headers, body: title && `<> dct:title ${JSON.stringify(title)} .` });
      location.hash = repo.link();
    },
    field("Org", h("input", { name: "org", required: true })),
    field("Name", h("input", { name: "id", required: true })),
    field("Title", h("input", { name: "title" })),
  );
}
