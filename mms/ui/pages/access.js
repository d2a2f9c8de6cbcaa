// Who may do what: in the whole service, an org or a collection, and in a repo.

import { Repo, get, search } from "../api.js";
import { withoutTokens } from "../caller.js";
import { button, cards, choice, counted, empty, field, fill, h, moment, problem } from "../dom.js";
import { explanation } from "../explanation.js";
import * as grants from "../grants.js";
import { drawnScope, isWithin, readScope, scopeName, scopeOptions } from "../scopes.js";

const COLUMNS = ["Who", "Role", "Scope", "Granted by", ""];
const MOST_WITHOUT_FILTER = 10;

export function serviceAccess(caller, { scope }) {
  const shared = caller.scopes.filter((each) => caller.may("share", each));
  scope ??= shared[0] ?? "/";
  const onchange = ({ target }) => {
    const isRepo = readScope(target.value).kind === "repo";
    location.hash = isRepo
      ? Repo.named(target.value).link("access")
      : `#/access${search({ scope: target.value })}`;
  };
  const offered = [...new Set([...shared, scope])];
  const chooser =
    shared.length > 0 && offered.length > 1 && choice("Scope", { onchange }, scopeOptions(offered, scope));
  const mayShare = (within) => shared.some((outer) => isWithin(within, outer));
  return accessPage(caller, scope, caller.may("share", scope) ? [scope] : [], mayShare, chooser);
}

export function repoAccess(repo, _parameters, _signal, caller) {
  const mayShare = (scope) => {
    const { kind, home, version } = readScope(scope);
    return ["branch", "lock"].includes(kind) ? repo.may("share", version) : caller.may("share", home);
  };
  const parts = [
    ...repo.branches.map(({ id }) => `${repo.name}:${id}`),
    ...repo.locks.map(({ id }) => `${repo.name}@${id}`),
  ];
  const isAdmin = repo.may("share");
  const first = repo.may("read") ? repo.name : (parts[0] ?? repo.name);
  return accessPage(caller, first, isAdmin ? [repo.name] : parts.filter(mayShare), mayShare);
}

/** `administered` has the widest scopes here that the caller may share. */
async function accessPage(caller, scope, administered, mayShare, chooser) {
  const { home } = readScope(scope);
  const homes = [...new Set([home, ...caller.scopes.filter((each) => isWithin(each, home))])];
  const isAdmin = administered.includes(home);
  const [outcome, list] = [h("div"), h("div")];
  let found = [],
    hidden = 0;

  async function load() {
    // Who administers only parts of a repo may not ask about all of it.
    const answer = await get("/access/grants", isAdmin ? { scope: home } : {});
    found = answer.grants.filter((grant) => isAdmin || isWithin(grant.scope, home));
    hidden = isAdmin ? answer.hidden : 0;
    filter.hidden = found.length <= MOST_WITHOUT_FILTER;
    draw();
  }

  function draw() {
    const text = filter.hidden ? "" : filter.querySelector("input").value.trim().toLowerCase();
    const matching = found.filter(({ user, group, role, scope, policy }) =>
      [user, group, role, scope, policy].join(" ").toLowerCase().includes(text),
    );
    const byPlace = Map.groupBy(matching, (grant) =>
      grant.scope === home ? "on" : isWithin(grant.scope, home) || home === "/" ? "within" : "above",
    );
    const section = (place, title) =>
      byPlace.has(place) &&
      h("section", { "aria-label": title }, h("h2", {}, title), cards(COLUMNS, byPlace.get(place), row));
    fill(
      list,
      matching.length === 0 && empty(text ? "No grant matches." : "Nothing has been granted here."),
      section("on", `On ${scopeName(home)}`),
      section("within", "On its parts"),
      section("above", "Inherited"),
      hidden > 0 && h("p.quiet", {}, `Also inherited: ${counted(hidden, "grant")} that you may not read.`),
    );
  }

  const row = (grant) => [
    [grants.holder(grant), grant.problems.map((text) => h("div.fault.fine", {}, text))],
    h(
      "span",
      { title: `${grant.roles.join(", ")}, by the policy ${grant.policy}` },
      grant.role,
      grant.is_owner && [" ", h("span.badge.owner", {}, "owner")],
    ),
    drawnScope(grant.scope),
    h("span.quiet.fine", {}, h("bdi", {}, grant.granted_by), ", ", moment(grant.granted)),
    mayShare(grant.scope) &&
      button("Revoke", () => grants.revoke(grant, done), {
        class: "small",
        "aria-label": `Revoke ${grants.holderName(grant)} on ${scopeName(grant.scope)}`,
      }),
  ];

  async function done(answer) {
    fill(outcome, grants.outcomeOf(answer));
    // The caller may have given up their own rights here.
    await Promise.all([load().catch((error) => fill(list, problem(error))), explained.refresh()]);
    outcome.scrollIntoView({ block: "nearest" });
  }

  const filter = field(
    "Filter",
    h("input", { type: "search", placeholder: "User, group, role or scope", oninput: draw }),
  );
  const [explained] = await Promise.all([
    explanation(caller, homes, scope, isAdmin && caller.hasTokens),
    administered.length > 0 && load(),
  ]);
  const shared = homes.filter((each) => each === home || caller.may("share", each));
  const actions = administered.length > 0 && [
    isAdmin &&
      readScope(home).kind !== "collection" &&
      button("Remove a user", () => grants.removeUser(found, done)),
    button("Grant access", () => grants.grant(caller, shared, administered[0], found, done), {
      class: "primary",
    }),
  ];
  return [
    h("div.bar", {}, h("h1", {}, "Access"), h("div.actions.end", {}, actions)),
    withoutTokens(caller),
    outcome,
    administered.length > 0
      ? h(
          "div.split.access",
          {},
          h("div", {}, h("div.bar.filters", {}, chooser, filter), list),
          h("aside", {}, explained.node),
        )
      : [chooser && h("div.bar", {}, chooser), h("div.alone", {}, explained.node)],
  ];
}
