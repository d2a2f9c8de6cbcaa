// Who may do what: in the whole service, an org or a collection, and in a repo.

import { Repo, get, search } from "../api.js";
import { withoutTokens } from "../caller.js";
import { button, cards, choice, counted, empty, field, fill, h, moment, notify, problem } from "../dom.js";
import { explanation } from "../explanation.js";
import * as grants from "../grants.js";
import { drawnScope, isWithin, readScope, scopeName, scopeOptions } from "../scopes.js";

const COLUMNS = ["Who", "Role", "Scope", "Granted by", ""];
const MOST_WITHOUT_FILTER = 10;

export function serviceAccess(caller, { scope }) {
  const shared = caller.scopes.filter((each) => caller.may("share", each));
  const { home } = readScope(scope ?? shared[0] ?? "/");
  const onchange = ({ target: { value } }) => {
    const isRepo = readScope(value).kind === "repo";
    location.hash = isRepo ? Repo.named(value).link("access") : `#/access${search({ scope: value })}`;
  };
  const offered = [...new Set([...shared, home])];
  return accessPage(caller, {
    home,
    first: scope ?? shared[0] ?? caller.scopes.find((each) => caller.may("read", each)) ?? "/",
    administered: shared.includes(home) ? [home] : [],
    chooser: offered.length > 1 && choice("Scope", { onchange }, scopeOptions(offered, home)),
  });
}

export function repoAccess(repo, _parameters, _signal, caller) {
  const parts = [
    ...repo.branches.map(({ id }) => `${repo.name}:${id}`),
    ...repo.locks.map(({ id }) => `${repo.name}@${id}`),
  ];
  return accessPage(caller, {
    home: repo.name,
    first: repo.may("read") ? repo.name : (parts[0] ?? repo.name),
    administered: repo.may("share")
      ? [repo.name]
      : parts.filter((part) => repo.may("share", readScope(part).version)),
  });
}

/** `first` is the scope to explain at first, and `administered` has the widest here that the caller may share. */
async function accessPage(caller, { home, first, administered, chooser }) {
  const homes = [...new Set([home, ...caller.scopes.filter((each) => isWithin(each, home))])];
  const isAdmin = administered.includes(home);
  const mayShare = (scope) =>
    caller.may("share", scope) || administered.some((outer) => isWithin(scope, outer));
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
      grant.scope === home ? "on" : isWithin(home, grant.scope) ? "above" : "within",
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
      button("Revoke", () => grants.revoke(grant, done).catch(failed), {
        class: "small",
        "aria-label": `Revoke ${grants.holderName(grant)} on ${scopeName(grant.scope)}`,
      }),
  ];

  async function done(answer) {
    fill(outcome, grants.outcomeOf(answer));
    if (answer.revoked.some(({ user, group }) => user === caller.user || caller.groups.includes(group))) {
      notify("Your own rights have changed.");
      return dispatchEvent(new Event("caller-changed"));
    }
    await Promise.all([load().catch((error) => fill(list, problem(error))), explained.refresh()]);
    outcome.scrollIntoView({ block: "nearest" });
  }

  const failed = (error) => fill(outcome, problem(error)).scrollIntoView({ block: "nearest" });
  const filter = field(
    "Filter",
    h("input", { type: "search", placeholder: "User, group, role or scope", oninput: draw }),
  );
  filter.className = "wide";
  const [explained] = await Promise.all([
    explanation(caller, homes, first, isAdmin && caller.hasTokens),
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
