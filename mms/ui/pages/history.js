// A repo's commit graph, with its branches, locks and snapshots. It follows the service while it is visible.

import { button, counted, counts, empty, fill, h, moment, paged } from "../dom.js";
import * as forms from "../forms.js";
import { drawGraph } from "../graph.js";
import { memoryOfVisit } from "../memory.js";
import { byline, commitLink, commitVersion, titleOf, versionLink, versionName } from "../parts.js";
import { Terms, termNamed } from "../terms.js";
import { versionPicker } from "../versions.js";

const PAGE = 50;
const POLL_MILLISECONDS = 2000;
const MOST_LABELS = 4;
const MOST_GRAPHS = 5;
const MOST_REFS = 15;

export async function history(repo, { at = repo.usualVersion }, signal) {
  const [heading, actions] = [h("h1"), h("div.actions.end")];
  const [list, side, named] = [h("div"), h("aside"), h("div")];
  const [drawn, opened] = [new Map(), memoryOfVisit("commits")];
  let limit = opened.get() ?? PAGE,
    commits = [],
    heads,
    listed,
    isLoaded = true,
    latest = Promise.resolve();

  /** One at a time, so that a slow poll cannot bring back what a dialog has just changed. */
  function refresh() {
    latest = latest.then(look, look);
    return latest;
  }

  async function look() {
    if (!isLoaded) await repo.load();
    isLoaded = false;
    const snapshots = repo.may("read") ? await repo.get("/snapshots") : [];
    const path = repo.may("read") ? "/commits" : `${repo.at(at)}/log`;
    const wanted = JSON.stringify([limit, path, repo.branches, repo.may("read") || repo.locks]);
    if (heads !== wanted) [commits, heads] = [await repo.get(path, { limit: limit + 1 }), wanted];
    const minute = Math.floor(Date.now() / 60_000);
    const more =
      commits.length > limit &&
      button(
        "Show older commits",
        () => {
          opened.set((limit += PAGE));
          return refresh();
        },
        { class: "more" },
      );
    const allowed = [repo.rights, repo.record];
    redraw(heading, repo.record, () => [
      repo.record.title ?? repo.id,
      repo.record.archived && [" ", h("span.badge", {}, "archived")],
    ]);
    redraw(actions, [allowed, repo.branches], () => offers(repo, at, refresh));
    redraw(list, [allowed, heads, repo.locks, snapshots, minute], () => [
      graph(repo, commits.slice(0, limit), snapshots),
      more,
    ]);
    redraw(side, [allowed, repo.branches, repo.locks], () => [refs(repo, refresh), named]);
    const { commit } = repo.branches[0] ?? repo.locks[0] ?? {};
    if (listed !== commit) {
      listed = commit;
      // The history is still of use while the model cannot be queried.
      fill(named, repo.may("query", repo.usualVersion) && (await namedGraphs(repo).catch(() => null)));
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
    const started = performance.now();
    // A failed look changes nothing on the page, and the next one may work.
    if (!document.hidden) await refresh().catch(() => {});
    // A repo with thousands of locks must not keep the service busy.
    setTimeout(poll, Math.max(POLL_MILLISECONDS, 10 * Math.min(performance.now() - started, 3000)));
  }

  await refresh();
  setTimeout(poll, POLL_MILLISECONDS);
  return [
    h("div.bar", {}, heading, actions),
    !repo.may("read") && partOfRepo(repo, at),
    h("div.split", {}, list, side),
  ];
}

function offers(repo, at, refresh) {
  const start = () => repo.chosenOrUsual(at);
  return [
    repo.may("create-branch") && button("New branch", () => forms.branch(repo, start(), refresh)),
    repo.may("create-lock") && button("New lock", () => forms.lock(repo, start(), refresh)),
    repo.branchesTo("commit").length > 0 &&
      button("Upload", () => forms.upload(repo, refresh, at), { class: "primary" }),
  ];
}

function partOfRepo(repo, at) {
  return [
    h("p.quiet.lead", {}, `You may read a part of this repo. These commits led to ${versionName(at)}.`),
    repo.versions.length > 1 && h("div.bar", {}, versionPicker(repo, at, "")),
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
        repo.may("query", commitVersion(commit.id)) &&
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
            h(
              "span.labels",
              {},
              own
                .slice(0, MOST_LABELS)
                .map(({ id, kind }) => h(`span.badge.${kind}`, { title: `The ${kind} ${id}` }, id)),
              own.length > MOST_LABELS && h("span.badge", {}, `+${own.length - MOST_LABELS}`),
            ),
            commitLink(repo, commit.id, titleOf(commit)),
          ),
          h(
            "div.fine",
            {},
            versionLink(repo, commitVersion(commit.id), commit.id.slice(0, 8), ".id"),
            byline(commit),
            state,
          ),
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
      h(
        "li",
        {},
        h("a", { href: repo.link("graphs") }, `${counted(names.length, "named graph")}, and downloads`),
      ),
    ),
  ];
}

function refs(repo, refresh) {
  const branch = ({ id, ...ref }) => {
    const version = `branches/${id}`;
    const mayMerge = version !== repo.usualVersion && repo.may("merge", repo.usualVersion);
    return h(
      "li",
      {},
      versionLink(repo, version),
      ref.protected && h("span.badge", {}, "protected"),
      ref.has_shapes && h("span.badge", {}, "shapes"),
      mayMerge &&
        h(
          "a.end.fine",
          { href: repo.link("merge", { from: version }), "aria-label": `Merge ${id}` },
          "merge",
        ),
    );
  };
  const lock = ({ id, etag, expires_at }) =>
    h(
      "li",
      {},
      versionLink(repo, `locks/${id}`),
      expires_at && h("span.quiet.fine", {}, "ends ", moment(expires_at)),
      repo.may("release", `locks/${id}`) &&
        button("Release", () => forms.release(repo, { id, etag }, refresh), {
          class: "small end",
          "aria-label": `Release ${id}`,
        }),
    );
  const locks = repo.locks.slice(0, MOST_REFS).map(lock);
  return [
    repo.branches.length > 0 && [
      h("h2", {}, "Branches"),
      paged(h("ul.refs"), repo.branches, branch, MOST_REFS),
    ],
    locks.length > 0
      ? [h("h2", {}, "Locks"), h("ul.refs", {}, locks)]
      : repo.may("read") && [h("h2", {}, "Locks"), empty("A lock keeps a version queryable.")],
    repo.locks.length > MOST_REFS &&
      h("a.button.more", { href: repo.link("locks") }, `All ${counted(repo.locks.length, "lock")}`),
  ];
}
