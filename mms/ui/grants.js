// Showing grants, and the dialogs that change them. Each dialog calls `done` with the service's answer.

import { get, post } from "./api.js";
import { ask, choice, confirm, field, fill, h, paged } from "./dom.js";
import { drawnScope, readScope, scopeFields, scopeName } from "./scopes.js";

const ON_REPOS = {
  reader: "read",
  locker: "read; create locks, and release their own",
  writer: "read; commit",
  developer: "read; commit; create locks, branches and scratches, and delete their own",
  admin: "do everything, and grant access",
};
const CHANGEABLE = {
  reader: "read it",
  writer: "read and change it",
  admin: "read, change, delete and share it",
};
/** For each kind of scope: the roles that fit it, and what their holders may do. */
const ROLES = {
  service: ON_REPOS,
  org: ON_REPOS,
  repo: ON_REPOS,
  branch: { ...CHANGEABLE, writer: "read it, and commit to it" },
  lock: { reader: "read it", admin: "read, release and share it" },
  scratch: CHANGEABLE,
  collection: CHANGEABLE,
};

export function holder({ user, group }) {
  if (group !== null) return [h("span.badge", {}, "group"), h("bdi.name", {}, group)];
  return [h("bdi.name", {}, user), user === "anon" && [" ", h("span.badge.public", {}, "everybody")]];
}

export const holderName = ({ user, group }) => (group === null ? user : `the group ${group}`);

/** One grant as a phrase. */
export const phrase = (grant) => [
  grant.group !== null && "the group ",
  h("bdi.name", {}, grant.group ?? grant.user),
  ` as ${grant.is_owner ? "owner" : grant.role} of `,
  h("bdi", {}, scopeName(grant.scope)),
];

function listed(title, items, draw) {
  return (
    items.length > 0 && [h("p", {}, title), paged(h("ul"), items, (item) => h("li", {}, draw(item)), 10)]
  );
}

/** What a change did, or would do. The warnings name each grant that remains. */
export function outcomeOf({ granted, revoked, disowned, warnings }, { isTrial = false } = {}) {
  const taken = isTrial ? "This takes away" : granted ? "It replaced" : "Revoked";
  return [
    h(
      isTrial ? "div.outcome" : "div.outcome.callout.good",
      { role: "status" },
      granted && h("p", {}, isTrial ? "This grants: " : "Granted: ", phrase(granted), "."),
      listed(`${taken}:`, revoked, phrase),
      listed(isTrial ? "They would no longer own:" : "They no longer own:", disowned, drawnScope),
    ),
    warnings.length > 0 &&
      h(
        "div.outcome.callout.warning",
        { role: "alert" },
        listed("Note:", warnings, (text) => text),
      ),
  ];
}

/** A name to type, with suggestions. */
function suggesting(name, values, attributes = {}) {
  const list = h(
    "datalist",
    { id: `known-${name}` },
    [...new Set(values)].map((value) => h("option", { value })),
  );
  const input = h("input", { name, list: list.id, autocomplete: "off", ...attributes });
  return [input, list];
}

/** `homes` are the scopes to offer, and `known` has grants whose holders are suggested. */
export async function grant(caller, homes, scope, known, done) {
  const groups = caller.may("create-group") ? await get("/groups") : [];
  const [who, role, meaning] = [h("div"), h("div"), h("p.quiet.fine")];
  function showWho(kind) {
    const names = [
      ...known.map((each) => each[kind]),
      ...(kind === "group" ? groups.map(({ id }) => id) : []),
    ];
    const [input, list] = suggesting(kind, names.filter(Boolean), { required: true, autofocus: true });
    fill(who, kind !== "anon" && [field(kind === "group" ? "Group" : "User", input), list]);
    showRoles();
  }
  function showRoles() {
    const isPublic = kinds.querySelector("select").value === "anon";
    const all = ROLES[readScope(scope).kind];
    const words = isPublic ? ["reader"] : Object.keys(all);
    const explain = () => fill(meaning, `They may ${all[role.querySelector("select").value]}.`);
    const before = role.querySelector("select")?.value;
    fill(
      role,
      choice(
        "Role",
        { name: "role", onchange: explain },
        words.map((word) => [word, word]),
        before,
      ),
    );
    explain();
  }
  const kinds = choice("To", { name: "kind", onchange: ({ target }) => showWho(target.value) }, [
    ["user", "a user"],
    ["group", "a group"],
    ["anon", "everybody, even without a token"],
  ]);
  const { fields, ready } = scopeFields(caller, homes, "share", scope, (chosen) => {
    scope = chosen;
    showRoles();
  });
  await ready;
  showWho("user");
  ask(
    "Grant access",
    "Grant",
    async ({ kind, user = "anon", group, role, scope }) => {
      const subject = kind === "group" ? { group: group.trim() } : { user: user.trim() };
      const request = { ...subject, role, scope };
      const carryOut = async () => done(await post("/access/grant", request));
      const trial = await post("/access/grant", request, { dry_run: true });
      if (trial.revoked.length + trial.disowned.length === 0) return carryOut();
      confirm("Replace their role?", "Replace", carryOut, outcomeOf(trial, { isTrial: true }));
    },
    kinds,
    who,
    fields,
    role,
    meaning,
  );
}

export async function revoke({ user, group, scope }, done) {
  const request = { ...(group === null ? { user } : { group }), scope };
  const trial = await post("/access/revoke", request, { dry_run: true });
  confirm(
    "Revoke access?",
    "Revoke",
    async () => done(await post("/access/revoke", request)),
    outcomeOf(trial, { isTrial: true }),
  );
}

export function removeUser(known, done) {
  const [input, list] = suggesting("user", known.map(({ user }) => user).filter(Boolean), { required: true });
  ask(
    "Remove a user",
    "Preview",
    async (values) => {
      const request = { user: values.user.trim() };
      const trial = await post("/access/remove", request, { dry_run: true });
      confirm(
        "Remove this user?",
        "Remove",
        async () => done(await post("/access/remove", request)),
        outcomeOf(trial, { isTrial: true }),
      );
    },
    h("p.quiet", {}, "This takes every right of theirs that you administer, in any org, ownership included."),
    field("User", input),
    list,
  );
}
