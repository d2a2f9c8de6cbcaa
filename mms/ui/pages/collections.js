// Collections: versions of any repos, which are queried as one model.

import { ROOT, Repo, get, search, segment, send, titled } from "../api.js";
import { Caller } from "../caller.js";
import {
  ask,
  button,
  choice,
  confirm,
  copyable,
  empty,
  field,
  fill,
  h,
  notify,
  paged,
  problem,
} from "../dom.js";
import { partsOf } from "../scopes.js";

const MEMBER = /\/orgs\/([^/]+)\/repos\/([^/]+)\/(branches|locks|scratches)\/([^/]+)$/;
const KINDS = { branches: "branch", locks: "lock", scratches: "scratch" };

export async function collections(caller) {
  const list = h("div");

  async function draw() {
    const readable = [...caller.collections.keys()].filter((scope) => caller.may("read", scope));
    const orgs = [...new Set(readable.map((scope) => scope.split("/")[0]))];
    const found = await Promise.all(orgs.map((org) => get(`/orgs/${segment(org)}/collections`)));
    fill(
      list,
      readable.length > 0
        ? paged(h("div"), found.flat(), (collection) => card(caller, collection, refresh))
        : empty("There are no collections that you may read."),
    );
  }

  async function refresh() {
    caller = await Caller.load();
    await draw();
  }

  await draw();
  return [
    h(
      "div.bar",
      {},
      h("h1", {}, "Collections"),
      caller.orgsTo("create-collection").length > 0 &&
        button("New collection", () => create(caller, refresh), { class: "primary end" }),
    ),
    h("p.quiet.lead", {}, "A collection is queried as one model. Its readers need no rights on its members."),
    list,
  ];
}

const pathOf = ({ org, id }) => `/orgs/${segment(org)}/collections/${segment(id)}`;

function card(caller, collection, done) {
  const [name, scope] = [
    `${collection.org}/${collection.id}`,
    `${collection.org}/collections/${collection.id}`,
  ];
  const member = (iri) => {
    const [org, id, container, ref] = MEMBER.exec(iri).slice(1);
    const isOpen = container !== "scratches" && caller.may("read", `${org}/${id}`);
    const href = isOpen && new Repo(org, id).link("overview", { at: `${container}/${ref}` });
    return h("li", {}, h(href ? "a" : "span", { href }, memberName(`${org}/${id}`, container, ref)));
  };
  return h(
    "article.card",
    { "aria-label": name },
    h(
      "div.bar",
      {},
      h("h2", {}, name),
      collection.title && h("bdi.quiet", {}, collection.title),
      h(
        "div.actions.end",
        {},
        caller.may("share", scope) &&
          h(
            "a.button.small",
            { href: `#/access${search({ scope })}`, "aria-label": `Share ${name}` },
            "Share",
          ),
        caller.may("change", scope) &&
          button("Change members", () => change(caller, collection, name, done), {
            class: "small",
            "aria-label": `Change the members of ${name}`,
          }),
        caller.may("delete", scope) &&
          button("Delete", () => remove(collection, name, done), {
            class: "small",
            "aria-label": `Delete ${name}`,
          }),
      ),
    ),
    h("ul.members", {}, collection.collects.map(member)),
    copyable(`${ROOT}${pathOf(collection).slice(1)}/query`, `the endpoint of ${name}`),
  );
}

const memberName = (repo, container, id) => [
  `${repo} `,
  h(`span.badge.${KINDS[container]}`, { title: KINDS[container] }, id),
];

const pairs = (names) => names.map((name) => [name, name]);

/** `turtle()` gives the members that are chosen. `iris` are those to begin with. */
function memberFields(caller, iris = []) {
  const members = new Map(
    iris.map((iri) => {
      const [path, org, id, container, ref] = MEMBER.exec(iri);
      return [path, [`${org}/${id}`, container, ref]];
    }),
  );
  const [chosen, versions] = [h("ul.members"), h("div")];

  function showChosen() {
    const line = ([path, [repo, container, id]]) => {
      const drop = () => members.delete(path) && showChosen();
      const label = `Take out ${id} of ${repo}`;
      return h(
        "li",
        {},
        memberName(repo, container, id),
        button("✕", drop, { class: "small", "aria-label": label }),
      );
    };
    fill(chosen, [...members].map(line));
  }

  /** Its readers will read the members, so only those are offered that the caller may share. */
  async function showVersions() {
    const repo = Repo.named(repos.querySelector("select").value);
    fill(versions);
    const parts = await partsOf(repo, "share").catch((error) => void fill(versions, problem(error)));
    if (!parts || repo.name !== repos.querySelector("select").value) return;
    const onchange = ({ target }) => {
      members.set(`/orgs/${repo.org}/repos/${repo.id}/${target.value}`, [repo.name, ...target.value.split("/")]);
      target.value = "";
      showChosen();
    };
    const group = ({ label, container, ids }) =>
      h(
        "optgroup",
        { label },
        ids.map((id) => h("option", { value: `${container}/${id}` }, id)),
      );
    const first = ["", parts.length > 0 ? "Choose…" : "You administer nothing in this repo"];
    fill(versions, choice("Add a member", { onchange }, [first, ...parts.map(group)]));
  }

  const names = [...caller.repos.keys()].sort((a, b) => caller.may("share", b) - caller.may("share", a));
  const repos = choice("From the repo", { onchange: showVersions }, pairs(names));
  showChosen();
  if (names.length > 0) showVersions();
  return {
    fields: [names.length > 0 ? [repos, versions] : empty("There is no repo to take members from."), chosen],
    turtle() {
      if (members.size === 0) throw new Error("A collection needs at least one member");
      return `<> mms:collects ${[...members.keys()].map((path) => `<../../..${path}>`).join(", ")} .`;
    },
  };
}

function create(caller, done) {
  const { fields, turtle } = memberFields(caller);
  ask(
    "New collection",
    "Create",
    async ({ org, id, title }) => {
      const body = `${turtle()} ${titled(title)}`;
      await send("PUT", pathOf({ org, id: id.trim() }), { headers: { "If-None-Match": "*" }, body });
      notify(`Created ${org}/${id}.`);
      await done();
    },
    choice("Org", { name: "org" }, pairs(caller.orgsTo("create-collection"))),
    field("Name", h("input", { name: "id", required: true })),
    field("Title", h("input", { name: "title" })),
    fields,
  );
}

function change(caller, collection, name, done) {
  const { fields, turtle } = memberFields(caller, collection.collects);
  const save = async () => {
    const headers = { "If-Match": collection.etag };
    await send("PUT", `${pathOf(collection)}/members`, { headers, body: turtle() });
    notify(`Changed the members of ${name}.`);
    await done();
  };
  ask(`Members of ${name}`, "Save", save, fields);
}

function remove(collection, name, done) {
  confirm(
    `Delete ${name}?`,
    "Delete",
    async () => {
      await send("DELETE", pathOf(collection), { headers: { "If-Match": collection.etag } });
      notify(`Deleted ${name}.`);
      await done();
    },
    h("p", {}, "Its endpoint stops answering, and the grants on it go. Its members stay."),
  );
}
