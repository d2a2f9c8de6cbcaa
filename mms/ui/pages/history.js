// A repo's commit graph, with its branches, locks and snapshots. It follows the service while it is visible.

import { button, counted, counts, empty, fill, h, moment, paged } from "../dom.js";
import * as forms from "../forms.js";
import { drawGraph } from "../graph.js";
import { byline, commitLink, commitVersion, titleOf, versionName } from "../parts.js";
import { Terms, termNamed } from "../terms.js";

const PAGE = 50;
const POLL_MILLISECONDS = 2000;
const MOST_LABELS = 4;
const MOST_GRAPHS = 5;

export async function history(repo, _, signal) {
  const [list, side, named] = [h("div"), h("aside"), h("div")];
  const drawn = new Map();
  let limit = PAGE,
    commits = [],
    heads,
    listed,
    latest = Promise.resolve();

  /** One at a time, so that a slow poll cannot bring back what a dialog has just changed. */
  function refresh() {
    latest = latest.then(look, look);
    return latest;
  }

  async function look() {
    const [snapshots] = await Promise.all([repo.get("/snapshots"), repo.loadRefs()]);
    const wanted = JSON.stringify([limit, repo.branches]);
    if (heads !== wanted) [commits, heads] = [await repo.get("/commits", { limit: limit + 1 }), wanted];
    const minute = Math.floor(Date.now() / 60_000);
    const more =
      commits.length > limit &&
      button(
        "Show older commits",
        () => {
          limit += PAGE;
          return refresh();
        },
        { class: "more" },
      );
    redraw(list, [heads, repo.locks, snapshots, minute], () => [
      graph(repo, commits.slice(0, limit), snapshots),
      more,
    ]);
    redraw(side, [repo.branches, repo.locks], () => [refs(repo, refresh), named]);
    if (listed !== repo.branches[0]?.commit) {
      listed = repo.branches[0]?.commit;
      // The history is still of use to someone who may not read this branch's model.
      fill(named, await namedGraphs(repo).catch(() => null));
    }
  }

  function redraw(node, state, draw) {
    if (drawn.get(node) === JSON.stringify(state)) return;
    drawn.set(node, JSON.stringify(state));
    const focused = node.contains(document.activeElement) && document.activeElement.outerHTML;
    fill(node, draw());
    if (focused)
      [...node.querySelectorAll("a, button")]
        .find((other) => other.outerHTML === focused)
        ?.focus({ preventScroll: true });
  }

  async function poll() {
    if (signal.aborted) return;
    // A failed look changes nothing on the page, and the next one may work.
    if (!document.hidden) await refresh().catch(() => {});
    setTimeout(poll, POLL_MILLISECONDS);
  }

  await refresh();
  setTimeout(poll, POLL_MILLISECONDS);
  const actions = repo.record.archived
    ? h("span.badge", {}, "archived")
    : h(
        "div.actions.end",
        {},
        button("New branch", () => forms.branch(repo, repo.usualVersion, refresh)),
        button("New lock", () => forms.lock(repo, repo.usualVersion, refresh)),
        button("Upload", () => forms.upload(repo, refresh), { class: "primary" }),
      );
  return [
    h("div.bar", {}, h("h1", {}, repo.record.title ?? repo.id), actions),
    h("div.split", {}, list, side),
  ];
}

function graph(repo, commits, snapshots) {
  const labels = Map.groupBy(
    [
      ...repo.branches.map((ref) => ({ ...ref, kind: "branch" })),
      ...repo.locks.map((ref) => ({ ...ref, kind: "lock" })),
    ],
    (ref) => ref.commit,
  );
  const held = new Map(
    snapshots.filter(({ kind }) => kind === "model").map((snapshot) => [snapshot.commit, snapshot]),
  );
  const drawings = drawGraph(commits);
  return h(
    "ol.commits",
    { "aria-label": "Commits" },
    commits.map((commit, n) => {
      const [snapshot, own] = [held.get(commit.id), labels.get(commit.id) ?? []];
      const state =
        snapshot &&
        h(
          "a.quiet",
          { href: repo.link("query", { at: commitVersion(commit.id) }) },
          "snapshot",
          snapshot.expires_at && [", expires ", moment(snapshot.expires_at)],
        );
      return h(
        "li",
        {},
        drawings[n](snapshot),
        h(
          "div.summary",
          {},
          h(
            "div",
            {},
            own.slice(0, MOST_LABELS).map(({ id, kind }) => h(`span.badge.${kind}`, { title: kind }, id)),
            own.length > MOST_LABELS && h("span.badge", {}, `+${own.length - MOST_LABELS}`),
            commitLink(repo, commit.id, titleOf(commit)),
          ),
          h("div.fine", {}, h("span.id", {}, commit.id.slice(0, 8)), byline(commit), state),
        ),
        counts(commit),
      );
    }),
  );
}

async function namedGraphs(repo) {
  const at = repo.usualVersion;
  const names = await repo.graphs(at);
  if (names.length === 0) return null;
  const terms = await Terms.of(repo, at);
  return [
    h("h2", {}, `Graphs of ${versionName(at)}`),
    h(
      "ul.refs",
      {},
      names.slice(0, MOST_GRAPHS).map((name) => h("li.terms", {}, terms.graph(termNamed(name)))),
      h("li", {}, h("a", { href: repo.link("graphs") }, `${counted(names.length, "named graph")}, and downloads`)),
    ),
  ];
}

function refs(repo, refresh) {
  const row = (version, id, ...more) =>
    h("li", {}, h("a", { href: repo.link("query", { at: version }), title: "Query it" }, id), more);
  return [
    h("h2", {}, "Branches"),
    paged(
      h("ul.refs"),
      repo.branches,
      (ref) =>
        row(
          `branches/${ref.id}`,
          ref.id,
          ref.protected && h("span.badge", {}, "protected"),
          ref.has_shapes && h("span.badge", {}, "shapes"),
          `branches/${ref.id}` !== repo.usualVersion &&
            h(
              "a.end.fine",
              { href: repo.link("merge", { from: `branches/${ref.id}` }), "aria-label": `Merge ${ref.id}` },
              "merge",
            ),
        ),
      15,
    ),
    h("h2", {}, "Locks"),
    repo.locks.length === 0
      ? empty("A lock keeps a version queryable.")
      : paged(
          h("ul.refs"),
          repo.locks,
          (ref) =>
            row(
              `locks/${ref.id}`,
              ref.id,
              ref.expires_at && h("span.quiet.fine", {}, "ends ", moment(ref.expires_at)),
              button("Release", () => forms.release(repo, ref.id, refresh), {
                class: "small end",
                "aria-label": `Release ${ref.id}`,
              }),
            ),
          15,
        ),
  ];
}
