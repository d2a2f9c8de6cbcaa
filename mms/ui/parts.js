// What several pages show.

import { partsOfVersion } from "./api.js";
import { drawnDiff } from "./diffs.js";
import { button, download, field, fill, h, moment, problem, user } from "./dom.js";
import { memoryOfVisit } from "./memory.js";

const FIRST_CHANGES = 2000;

export const commitVersion = (id) => `locks/Commit.${id}`;
export const versionName = (version) =>
  version.replace(/^locks\/Commit\.([^~^@]{0,8})[^~^@]*/, "$1").replace(/^\w+\//, "");
export const titleOf = (commit) =>
  commit.message.split("\n")[0] || (commit.parents?.length === 0 ? "The empty start" : "No message");
export const byline = (commit) => h("span.quiet", {}, user(commit.author), ", ", moment(commit.time));

/** Without the right to follow it, only its text. */
export function commitLink(repo, id, text) {
  const href = repo.may("read-history") && repo.link("commit", { id });
  return h(`${href ? "a" : "span"}${text ? "" : ".id"}`, { href }, text ?? id.slice(0, 8));
}

/** To the version's overview, if it can be queried. */
export function versionLink(repo, at, text = versionName(at), classes = "") {
  const href = repo.may("query", at) && repo.link("overview", { at });
  return h(`${href ? "a" : "span"}${classes}`, { href, title: href && "Open its overview" }, text);
}

/**
 * With `ability`, it offers only the branches on which the caller may do that. A field named `at` or `version`
 * is the page's own, and the tabs follow it.
 */
export function versionField(label, name, repo, chosen, { branchesOnly = false, ability = "read" } = {}) {
  const option = (version) =>
    h("option", { value: version, selected: version === chosen }, versionName(version));
  const group = (title, versions) =>
    versions.length > 0 && h("optgroup", { label: title }, versions.map(option));
  const locks = repo.locks.map(({ id }) => `locks/${id}`);
  const others = !branchesOnly &&
    ability === "read" && [
      group("Locks", locks),
      // Left out, the field would name another version than the page shows.
      chosen && !repo.versions.includes(chosen) && group(isRef(chosen) ? "Not found" : "Commit", [chosen]),
    ];
  const branches = group("Branches", repo.branchesTo(ability));
  return field(label, h("select", { name, "aria-label": label }, branches, others));
}

function isRef(version) {
  const { container, id, steps } = partsOfVersion(version);
  return !steps && (container === "branches" || (container === "locks" && !id.startsWith("Commit.")));
}

/** A diff or a patch from the service, which lists more of a long one on request. */
export async function fetchedChanges(repo, path, parameters, version) {
  const save = async () => {
    const patch = await repo.send("GET", path, { parameters, headers: { Accept: "application/rdf-patch" } });
    download(`${repo.id}.rdfp`, await patch.blob());
  };
  const drawn = h("div");
  async function load(limit) {
    const diff = await repo.get(path, { ...parameters, readable: "json", limit });
    const more = async () => {
      await load(limit * 10).catch((error) => drawn.append(problem(error)));
    };
    fill(
      drawn,
      drawnDiff(diff, repo, version),
      diff.summary.beyond_limit > 0 && button("List more changes", more, { class: "more" }),
    );
  }
  await load(FIRST_CHANGES);
  return [h("div.bar", {}, h("h2", {}, "Changes"), button("Download patch", save)), drawn];
}

/** A list that the service pages. `draw` gets each page's items. */
export async function fetchedPages(repo, path, parameters, draw) {
  const [list, opened] = [h("div"), memoryOfVisit("pages", path, parameters)];
  let next = parameters;
  const showMore = () => load().then(() => opened.set(list.children.length));
  const more = button("Show more", showMore, { class: "more" });
  async function load() {
    const reply = await repo.send("GET", path, { parameters: next });
    const link = /<([^>]*)>; rel="next"/.exec(reply.headers.get("Link") ?? "");
    next = link && Object.fromEntries(new URL(link[1]).searchParams);
    more.hidden = !next;
    list.append(fill(h("div"), (await reply.json()).map(draw)));
  }
  do await load();
  while (next && list.children.length < opened.get());
  return [list, more];
}
