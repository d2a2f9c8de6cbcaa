// The groups that tokens may name.

import { get, noneIfRefused, segment, send, titled } from "../api.js";
import { withoutTokens } from "../caller.js";
import { ask, button, cards, confirm, counted, empty, field, fill, h, moment, notify, user } from "../dom.js";

export async function groups(caller) {
  const list = h("div");

  async function load() {
    const [found, { grants = [] }] = await Promise.all([
      get("/groups").catch(noneIfRefused),
      get("/access/grants").catch(noneIfRefused),
    ]);
    const held = Map.groupBy(grants, (grant) => grant.group);
    const row = (group) => [
      h("bdi.name", {}, group.id),
      group.title,
      counted(held.get(group.id)?.length ?? 0, "grant"),
      h("span.quiet", {}, h("bdi", {}, user(group.created_by)), ", ", moment(group.created)),
      caller.may("create-group") &&
        button("Delete", () => remove(group, load), { class: "small", "aria-label": `Delete ${group.id}` }),
    ];
    fill(
      list,
      found.length > 0
        ? cards(["Group", "Title", "Has", "Registered by", ""], found, row)
        : empty("There are no groups that you may read."),
    );
  }

  await load();
  return [
    h(
      "div.bar",
      {},
      h("h1", {}, "Groups"),
      caller.may("create-group") &&
        button("Register a group", () => register(load), { class: "primary end" }),
    ),
    withoutTokens(caller),
    h(
      "p.quiet.lead",
      {},
      "A user's token says which groups they are in. A group counts once it is registered here.",
    ),
    list,
  ];
}

const pathOf = (id) => `/groups/${segment(id)}`;

function register(done) {
  ask(
    "Register a group",
    "Register",
    async ({ id, title }) => {
      await send("PUT", pathOf(id.trim()), { headers: { "If-None-Match": "*" }, body: titled(title) });
      notify(`Registered ${id}.`);
      await done();
    },
    field(
      "Name, as tokens give it",
      h("input", { name: "id", required: true, placeholder: "/eng/propulsion" }),
    ),
    field("Title", h("input", { name: "title" })),
  );
}

function remove({ id, etag }, done) {
  confirm(
    "Delete this group?",
    "Delete",
    async () => {
      await send("DELETE", pathOf(id), { headers: { "If-Match": etag } });
      notify(`Deleted ${id}.`);
      await done();
    },
    h("p", {}, "The members of ", h("bdi.name", {}, id), " lose at once all that was granted to the group."),
  );
}
