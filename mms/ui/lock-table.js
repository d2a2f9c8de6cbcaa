// Locks as a table, a section for each namespace. A lock is an item of GET /locks.

import { Repo } from "./api.js";
import { button, count, counted, fill, h, moment, paged, user } from "./dom.js";
import { freeable, isCostKnown } from "./releasing.js";

const GROUPS_PER_PAGE = 30;
const FIRST_ROWS = 8;
const MORE_ROWS = 100;
const KEPT = "It cannot be released while this collection lists it";
const COSTS = {
  Size: "the triples in the lock's version",
  Shared: "stored triples that it keeps with other locks, and that go with the last of those",
  Frees: "stored triples that go if it alone is released, once the grace period is over",
};

/** `box(locks, label)` gives what selects those locks. */
export function lockTable(groups, box, { showsRepos }) {
  const columns = ["Lock", showsRepos && "Repo", "Holder", "Made", "Expires"].filter(Boolean);
  const head = h(
    "tr",
    {},
    h("th.pick", {}, box(groups.flat(), "Select all locks")),
    columns.map((name) => h("th", {}, name)),
    Object.entries(COSTS).map(([name, title]) => h("th.amount", { title }, name)),
  );
  const span = columns.length + 2;

  function section(group) {
    const { namespace } = group[0];
    const label = namespace ? `Select the namespace ${namespace}` : "Select those without a namespace";
    const name = [h("bdi", {}, namespace ?? "Without a namespace"), " "];
    const heading = h(
      "tr.group",
      {},
      h("td.pick", {}, box(group, label)),
      h("th", { colspan: span, scope: "rowgroup" }, name, h("span.quiet", {}, counted(group.length, "lock"))),
      amount("frees", group.some(isCostKnown) ? freeable(group) : null),
    );
    const more = button("", () => show(MORE_ROWS), { class: "small" });
    const last = h("tr.rest", {}, h("td"), h("td", { colspan: span + 1 }, more));
    const body = h("tbody", {}, heading, last);
    let shown = 0;
    function show(size) {
      last.before(...group.slice(shown, (shown += size)).map((lock) => row(lock, box, showsRepos)));
      fill(more, `Show more (${count(group.length - shown)} left)`);
      if (shown >= group.length) last.remove();
    }
    show(groups.length === 1 ? MORE_ROWS : FIRST_ROWS);
    return body;
  }

  return [
    paged(h("table.locks", {}, h("thead", {}, head)), groups, section, GROUPS_PER_PAGE),
    h(
      "p.quiet.fine",
      {},
      Object.entries(COSTS).map(([name, text]) => [h("strong", {}, name), ` counts ${text}. `]),
      "What a branch needs too costs a lock nothing. ",
      "A namespace's figure leaves out the locks that a collection lists.",
    ),
  ];
}

function row(lock, box, showsRepo) {
  const repo = Repo.named(lock.repo);
  const isArchived = lock.size === null;
  const href = !isArchived && repo.link("overview", { at: `locks/${lock.id}` });
  const end = lock.expires_at ? moment(lock.expires_at) : h("span.quiet", {}, "never");
  const kept = lock.shares?.reduce((sum, { triples }) => sum + triples, 0);
  return h(
    "tr",
    {},
    h("td.pick", {}, box([lock], `Select ${lock.id}${showsRepo ? ` in ${lock.repo}` : ""}`)),
    h(
      "td.first",
      {},
      h(href ? "a" : "span", { href }, h("bdi", {}, lock.id)),
      isArchived && [" ", h("span.badge", {}, "archived")],
      lock.collections.map((name) => [" ", h("span.badge", { title: KEPT }, `in ${name}`)]),
      lock.title && h("div.quiet.fine", {}, h("bdi", {}, lock.title)),
    ),
    showsRepo && h("td", { "data-label": "in" }, h("a.plain", { href: repo.link("locks") }, lock.repo)),
    h("td", { "data-label": "by" }, h("bdi", {}, user(lock.created_by))),
    h("td.when", { "data-label": "made" }, moment(lock.created)),
    h("td.when", { "data-label": "expires" }, end),
    amount("size", lock.size),
    amount("shared", isCostKnown(lock) ? kept - lock.frees : null),
    amount("frees", lock.frees),
  );
}

function amount(label, number) {
  const text = number === null ? h("span", { title: "Not known" }, "–") : count(number);
  return h(`td.amount${number ? "" : ".quiet"}`, { "data-label": label }, text);
}
