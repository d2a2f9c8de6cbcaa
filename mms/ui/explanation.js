// What a user may do somewhere, and by which policy.

import { get } from "./api.js";
import { counted, field, fill, form, h, problem } from "./dom.js";
import { phrase } from "./grants.js";
import { scopeFields, scopeName } from "./scopes.js";

const ABILITIES = {
  read: "Read",
  "read-history": "Read any commit",
  commit: "Commit",
  change: "Change",
  release: "Release",
  "create-org": "Create orgs",
  "create-group": "Register groups",
  "create-repo": "Create repos",
  "create-collection": "Create collections",
  "create-lock": "Create locks",
  "create-branch": "Create branches",
  "create-scratch": "Create scratches",
  share: "Grant access",
  delete: "Delete",
};

/** `homes` are the scopes to offer. Only an administrator may ask about others. */
export async function explanation(caller, homes, scope, mayAskOfOthers) {
  const answer = h("div");
  let latest;

  async function refresh() {
    const { scope, user = "", groups = "" } = Object.fromEntries(new FormData(asking));
    const names = groups.split("\n").map((name) => name.trim());
    const asked = (latest = get("/access/explanation", {
      scope,
      user: user.trim(),
      group: names.filter(Boolean),
    }));
    const content = await asked.then(drawn, problem);
    if (asked === latest) fill(answer, content);
  }

  const asking = form(refresh);
  const { fields, ready } = scopeFields(caller, homes, "read", scope, () => latest && refresh());
  asking.prepend(
    fill(
      h("div.fields"),
      fields,
      mayAskOfOthers && [
        field("User to check", h("input", { name: "user", placeholder: caller.user })),
        field("Their groups, one to a line", h("textarea", { name: "groups", rows: 1 })),
        h("div.actions", {}, h("button", {}, "Check")),
      ],
    ),
  );
  await ready;
  await refresh();
  const title = mayAskOfOthers ? "What may a user do?" : "What you may do";
  return { node: h("section.explanation", {}, h("h2", {}, title), asking, answer), refresh };
}

function drawn({ user, groups, scope, abilities }) {
  const row = ({ ability, is_allowed, grants, hidden, is_creator }) =>
    h(
      is_allowed ? "li.allowed" : "li",
      {},
      h("span.mark", { role: "img", "aria-label": is_allowed ? "Yes" : "No" }, is_allowed ? "✓" : "✕"),
      h("span.ability", {}, ABILITIES[ability] ?? ability),
      h(
        "div.quiet.fine",
        {},
        grants.map((grant) => h("div", {}, phrase(grant), ", by ", h("span.id", {}, grant.policy))),
        is_creator && h("div", {}, "as its creator"),
        hidden > 0 && h("div", {}, `by ${counted(hidden, "grant")} that you may not read`),
      ),
    );
  const who = user ?? (groups.length > 0 ? "A user" : "Anybody");
  return [
    h(
      "p",
      {},
      h("bdi.name", {}, who),
      groups.length > 0 && [", in ", groups.map((id, n) => [n > 0 && ", ", h("bdi", {}, id)]), ","],
      " on ",
      h("bdi", {}, scopeName(scope)),
      ":",
    ),
    h("ul.abilities", { "aria-label": "Abilities" }, abilities.map(row)),
  ];
}
