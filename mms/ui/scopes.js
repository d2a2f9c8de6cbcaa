// Scopes, as the access routes write them, and the fields that choose one.

import { Repo, noneIfRefused } from "./api.js";
import { choice, fill, h, problem } from "./dom.js";

const SCOPE = /^([^/]+)(?:\/collections\/([^/]+)|\/([^/:@]+)(?:([:@])(.+))?)?$/s;
const PATH_IN_REPO = /^\/orgs\/([^/]+)\/repos\/([^/]+)\/(.+)$/s;

/** Its `kind`; its `home`, which is the repo for a part of one and else itself; and that part as a `version`. */
export function readScope(scope) {
  if (scope === "/") return { kind: "service", home: scope };
  const [, pathsOrg, pathsRepo, version] = PATH_IN_REPO.exec(scope) ?? [];
  if (version) return { kind: "scratch", home: `${pathsOrg}/${pathsRepo}`, version };
  const [, org, collection, repo, mark, id] = SCOPE.exec(scope) ?? [];
  if (!mark) return { kind: collection ? "collection" : repo ? "repo" : org ? "org" : "group", home: scope };
  const [kind, container] = mark === ":" ? ["branch", "branches"] : ["lock", "locks"];
  return { kind, home: `${org}/${repo}`, version: `${container}/${id}` };
}

export function scopeName(scope) {
  if (scope.startsWith("/groups/")) return `the group ${decodeURIComponent(scope.slice("/groups/".length))}`;
  const { kind, home, version } = readScope(scope);
  return kind === "service" ? "the whole service" : kind === "scratch" ? `${home}/${version}` : scope;
}

/** Whether `scope` is `outer`, or lies within it. */
export function isWithin(scope, outer) {
  const { home } = readScope(scope);
  return (
    [scope, home, "/"].includes(outer) || (readScope(outer).kind === "org" && home.startsWith(`${outer}/`))
  );
}

export const drawnScope = (scope) => h("bdi", {}, scope === "/" ? "Whole service" : scopeName(scope));

/** The options for these scopes, by kind. */
export function scopeOptions(scopes, chosen) {
  const byKind = Map.groupBy(scopes, (scope) => readScope(scope).kind);
  const option = (value) =>
    h("option", { value, selected: value === chosen }, value === "/" ? "Whole service" : value);
  return [
    ...(byKind.get("service") ?? []).map(option),
    ...Object.entries({ org: "Orgs", repo: "Repos", collection: "Collections" })
      .filter(([kind]) => byKind.has(kind))
      .map(([kind, label]) => h("optgroup", { label }, byKind.get(kind).map(option))),
  ];
}

/** The branches, locks and scratches of a repo on which the caller has an ability, by kind. */
export async function partsOf(repo, ability) {
  const rights = await repo.get("/rights");
  const refs = (kind) => Object.keys(rights[kind]).filter((id) => rights[kind][id].includes(ability));
  const scratches = rights.may.includes(ability) ? await repo.get("/scratches").catch(noneIfRefused) : [];
  return [
    ["Branches", "branches", refs("branches")],
    ["Locks", "locks", refs("locks")],
    ["Scratches", "scratches", scratches.map(({ id }) => id)],
  ]
    .filter(([, , ids]) => ids.length > 0)
    .map(([label, container, ids]) => ({ label, container, ids }));
}

/**
 * Two fields: one of `homes`, and then a part of it if it is a repo. `changed` gets each scope that is chosen.
 * With the ability `share`, they offer only what the caller may share.
 */
export function scopeFields(caller, homes, ability, chosen, changed = () => {}) {
  const [value, parts] = [h("input", { type: "hidden", name: "scope" }), h("div")];
  const home = choice("Where", { onchange: () => showParts() }, scopeOptions(homes, readScope(chosen).home));
  const select = home.querySelector("select");
  home.hidden = homes.length === 1 && readScope(homes[0]).kind === "repo";
  const set = (scope) => changed((value.value = scope));

  async function showParts() {
    const name = select.value;
    fill(parts);
    if (readScope(name).kind !== "repo") return set(name);
    const isWholeOffered = ability !== "share" || caller.may("share", name);
    set(readScope(chosen).home === name ? chosen : name);
    const repo = Repo.named(name);
    const found = await partsOf(repo, ability).catch((error) => void fill(parts, problem(error)));
    if (!found || select.value !== name) return;
    const scopeOf = (container, id) =>
      ({ branches: `${name}:${id}`, locks: `${name}@${id}` })[container] ??
      `/orgs/${repo.org}/repos/${repo.id}/${container}/${id}`;
    const option = (scope, text) => h("option", { value: scope, selected: scope === value.value }, text);
    const part = choice("Part of the repo", { onchange: ({ target }) => set(target.value) }, [
      isWholeOffered && option(name, `All of ${name}`),
      ...found.map(({ label, container, ids }) =>
        h(
          "optgroup",
          { label },
          ids.map((id) => option(scopeOf(container, id), id)),
        ),
      ),
    ]);
    fill(parts, part);
    if (part.querySelector("select").value !== value.value) set(part.querySelector("select").value);
  }

  return { fields: [home, parts, value], ready: showParts() };
}
