// All repos.

import { Repo, get, noneIfRefused, segment, send, titled } from "../api.js";
import { ask, button, cards, choice, counted, empty, field, fill, h, moment } from "../dom.js";

const MOST_WITHOUT_FILTER = 12;

export async function repos(caller) {
  const [listed, archived] = await Promise.all(
    [false, true].map((archived) =>
      caller.repos.size > 0 ? get("/repos", { archived }).catch(noneIfRefused) : [],
    ),
  );
  const known = new Set([...listed, ...archived].map(nameOf));
  for (const name of caller.repos.keys()) if (!known.has(name)) listed.push(Repo.named(name));
  listed.sort((a, b) => nameOf(a).localeCompare(nameOf(b)));

  const row = ({ org, id, title, tags = [], created }) => [
    h("a.name", { href: new Repo(org, id).link() }, `${org}/${id}`),
    caller.may("read", `${org}/${id}`) ? title : h("span.quiet", {}, "You may read a part of it"),
    tags.map((tag) => [h("span.badge", {}, tag), " "]),
    created && h("span.quiet", {}, moment(created)),
  ];
  const list = (found) => cards(["Repo", "Title", "Tags", "Created"], found, row);
  const mayCreate = caller.may("create-org") || caller.orgsTo("create-repo").length > 0;
  const lists = h("div");
  function draw(text) {
    const matches = (repo) => [nameOf(repo), repo.title, repo.tags].join(" ").toLowerCase().includes(text);
    const [live, old] = [listed.filter(matches), archived.filter(matches)];
    fill(
      lists,
      live.length > 0
        ? list(live)
        : old.length === 0 && empty(text ? "No repo matches." : noRepos(caller, mayCreate)),
      old.length > 0 && [h("h2", {}, "Archived"), list(old)],
    );
  }
  draw("");
  const oninput = ({ target }) => draw(target.value.trim().toLowerCase());
  return [
    h(
      "div.bar",
      {},
      h("h1", {}, "Repos"),
      h(
        "div.actions.end",
        {},
        listed.length + archived.length > MOST_WITHOUT_FILTER &&
          h("input", { type: "search", placeholder: "Filter", "aria-label": "Filter", oninput }),
        mayCreate && button("New repo", () => create(caller), { class: "primary" }),
      ),
    ),
    lists,
  ];
}

const nameOf = ({ org, id }) => `${org}/${id}`;

function noRepos(caller, mayCreate) {
  const { length } = [...caller.collections.keys()].filter((scope) => caller.may("read", scope));
  if (length > 0) {
    const link = h("a", { href: "#/collections" }, counted(length, "collection"));
    return ["No repo has been shared with you, but you may read ", link, "."];
  }
  return mayCreate
    ? "There are no repos yet. Make one, and upload an RDF file to it."
    : "No repo has been shared with you yet. Ask one of its administrators for access.";
}

function create(caller) {
  const [headers, orgs] = [{ "If-None-Match": "*" }, caller.orgsTo("create-repo")];
  const options = orgs.map((org) => [org, org]);
  ask(
    "New repo",
    "Create",
    async ({ org, id, title }) => {
      const repo = new Repo(org.trim(), id.trim());
      if (!orgs.includes(repo.org))
        await send("PUT", `/orgs/${segment(repo.org)}`, { headers }).catch((error) => {
          if (error.status !== 409) throw error;
        });
      await repo.send("PUT", "", { headers, body: titled(title) });
      location.hash = repo.link();
    },
    caller.may("create-org")
      ? [
          field("Org", h("input", { name: "org", required: true, list: "orgs" })),
          h(
            "datalist",
            { id: "orgs" },
            orgs.map((value) => h("option", { value })),
          ),
        ]
      : choice("Org", { name: "org" }, options),
    field("Name", h("input", { name: "id", required: true })),
    field("Title", h("input", { name: "title" })),
  );
}
