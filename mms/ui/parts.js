// What several pages show.

import {
  button,
  count,
  counted,
  counts,
  download,
  empty,
  field,
  fill,
  h,
  moment,
  paged,
  user,
} from "./dom.js";
import { Nested, isBlank } from "./terms.js";

const MOST_DRAWN = 200_000;

export const commitVersion = (id) => `locks/Commit.${id}`;
export const versionName = (version) =>
  version.replace(/^locks\/Commit\.(.{0,8}).*/, "$1").replace(/^\w+\//, "");
export const titleOf = (commit) =>
  commit.message.split("\n")[0] || (commit.parents?.length === 0 ? "The empty start" : "No message");
export const commitLink = (repo, id, text) =>
  h(text ? "a" : "a.id", { href: repo.link("commit", { id }) }, text ?? id.slice(0, 8));
export const byline = (commit) => h("span.quiet", {}, user(commit.author), ", ", moment(commit.time));

export function versionField(label, name, repo, chosen, { branchesOnly = false } = {}) {
  const option = (version) =>
    h("option", { value: version, selected: version === chosen }, versionName(version));
  const group = (title, versions) =>
    versions.length > 0 && h("optgroup", { label: title }, versions.map(option));
  const branches = group(
    "Branches",
    repo.branches.map(({ id }) => `branches/${id}`),
  );
  const others = [
    group(
      "Locks",
      repo.locks.map(({ id }) => `locks/${id}`),
    ),
    group("Commit", chosen?.startsWith("locks/Commit.") ? [chosen] : []),
  ];
  return field(label, h("select", { name, "aria-label": label }, branches, !branchesOnly && others));
}

/** A change, by element and graph. */
export function changes({ added, removed }, terms) {
  const sides = [
    ["removed", "−", new Nested(removed)],
    ["added", "+", new Nested(added)],
  ];
  const all = sides.flatMap(([kind, sign, side]) =>
    side.statements().map((statement) => ({ kind, sign, side, ...statement })),
  );
  if (all.length === 0) return empty("No triples changed.");
  const hasGraphs = all.some((row) => row.graph);
  const places = Map.groupBy(all, ({ subject, graph }) => `${subject} ${graph}`);
  return paged(
    h("div"),
    [...places.keys()].sort((a, b) => isBlank(a) - isBlank(b) || (a < b ? -1 : 1)),
    (place) => {
      const rows = places.get(place);
      const { subject, graph } = rows[0];
      rows.sort((a, b) => (a.predicate === b.predicate ? 0 : a.predicate < b.predicate ? -1 : 1));
      const structures = Map.groupBy(
        rows.filter((row) => row.side.inner.has(row.object)),
        (row) => row.predicate,
      );
      const drawn = (row) => {
        const others = (structures.get(row.predicate) ?? []).filter((other) => other.kind !== row.kind);
        const lines = others.flatMap((other) => other.side.within(other)).map(({ line }) => line);
        return row.side.drawValue(row, lines.length > 0 ? terms.against(lines) : terms);
      };
      return h(
        "section.element",
        {},
        h("h3", {}, terms.draw(subject), hasGraphs && terms.inGraph(graph)),
        paged(h("div"), rows, (row) =>
          h(
            `div.change.${row.kind}`,
            {},
            h("span", { role: "img", "aria-label": row.kind }, row.sign),
            terms.draw(row.predicate),
            h("div", {}, drawn(row)),
          ),
        ),
      );
    },
    30,
  );
}

/** A diff or a patch from the service. One that is too large to draw can still be downloaded. */
export async function fetchedChanges(repo, path, parameters, terms) {
  const reply = await repo.send("GET", path, { parameters });
  const [added, removed] = ["Added", "Removed"].map((name) => Number(reply.headers.get(`MMS-${name}`)));
  const save = async () => {
    const patch = await repo.send("GET", path, { parameters, headers: { Accept: "application/rdf-patch" } });
    download(`${repo.id}.rdfp`, await patch.blob());
  };
  const heading = h(
    "div.bar",
    {},
    h("h2", {}, "Changes"),
    counts({ added, removed }),
    button("Download patch", save),
  );
  if (added + removed <= MOST_DRAWN) return [heading, changes(await reply.json(), terms)];
  reply.body.cancel();
  return [
    heading,
    empty(
      `${counted(added + removed, "triple")} are more than the ${count(MOST_DRAWN)} that this page draws.`,
    ),
  ];
}

/** A list that the service pages. `draw` gets each page's items. */
export async function fetchedPages(repo, path, parameters, draw) {
  const list = h("div");
  let next = parameters;
  const more = button("Show more", load, { class: "more" });
  async function load() {
    const reply = await repo.send("GET", path, { parameters: next });
    const link = /<([^>]*)>; rel="next"/.exec(reply.headers.get("Link") ?? "");
    next = link && Object.fromEntries(new URL(link[1]).searchParams);
    more.hidden = !next;
    list.append(fill(h("div"), (await reply.json()).map(draw)));
  }
  await load();
  return [list, more];
}
