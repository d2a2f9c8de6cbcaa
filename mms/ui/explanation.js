// What a user may do somewhere, and by which policy.

import { get } from "./api.js";
import { field, fill, form, h, problem } from "./dom.js";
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
const nameOf = (ability) => ABILITIES[ability] ?? ability;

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
  const row = ({ ability, is_allowed }) =>
    h(
      is_allowed ? "li.allowed" : "li",
      {},
      h("span.mark", { role: "img", "aria-label": is_allowed ? "Yes" : "No" }, is_allowed ? "✓" : "✕"),
      nameOf(ability),
    );
  return [
    h(
      "p",
      {},
      h("bdi.name", {}, user ?? (groups.length > 0 ? "A user" : "Anybody")),
      groups.length > 0 && [", in ", groups.map((id, n) => [n > 0 && ", ", h("bdi", {}, id)]), ","],
      " on ",
      h("bdi", {}, scopeName(scope)),
      ":",
    ),
    h("ul.abilities", { "aria-label": "Abilities" }, abilities.map(row)),
    h("ul.reasons", { "aria-label": "Reasons" }, reasons(abilities)),
  ];
}

/** Each grant once, with all that it allows. */
function reasons(abilities) {
  function reason(title, found, policy) {
    const names = found.map(({ ability }) => nameOf(ability).toLowerCase());
    const allowed = names.length === abilities.length ? "all of these" : names.join(", ");
    return (
      names.length > 0 &&
      h(
        "li",
        {},
        title,
        h("div.quiet.fine", {}, `Allows: ${allowed}`),
        policy && h("div.quiet.fine", {}, "Policy: ", h("span.id", {}, policy)),
      )
    );
  }
  const pairs = abilities.flatMap(({ ability, grants }) => grants.map((grant) => ({ ability, grant })));
  const byGrant = Map.groupBy(pairs, ({ grant }) => JSON.stringify([grant.policy, grant.user, grant.group]));
  return [
    [...byGrant.values()].map((found) => reason(phrase(found[0].grant), found, found[0].grant.policy)),
    reason(
      "As its creator",
      abilities.filter(({ is_creator }) => is_creator),
    ),
    reason(
      "Grants that you may not read",
      abilities.filter(({ hidden }) => hidden > 0),
    ),
  ];
}
