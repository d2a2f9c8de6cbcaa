// Locks by namespace, with what they cost: those of all repos, or of one.

import { Repo, get, noneIfRefused } from "../api.js";
import { button, choice, count, counted, empty, field, fill, h, moment, paged, user } from "../dom.js";
import * as forms from "../forms.js";
import { freedBy, freeing, isCostKnown, releaseAll } from "../releasing.js";

const DAY = 86_400_000;
const GROUPS_PER_PAGE = 30;
const FIRST_ROWS = 8;
const MORE_ROWS = 100;
const NO_LOCKS = "There are no locks that you may read. A lock keeps a version queryable.";
const KEPT = "It cannot be released while this collection lists it";
const COSTS =
  "Size counts the triples of a lock's version. Versions share most of what is stored, so a lock frees only " +
  "what no branch and no other lock needs, and several together may free more than their sum. " +
  "The space returns after the grace period.";

const age = (lock) => Date.now() - Date.parse(lock.created);
const end = (lock) => (lock.expires_at ? Date.parse(lock.expires_at) : Number.MAX_SAFE_INTEGER);
const { compare } = new Intl.Collator("en", { numeric: true });

const FILTERS = {
  all: ["all locks", () => true],
  endless: ["those with no expiry", (lock) => !lock.expires_at],
  day: ["older than a day", (lock) => age(lock) > DAY],
  week: ["older than a week", (lock) => age(lock) > 7 * DAY],
  month: ["older than 30 days", (lock) => age(lock) > 30 * DAY],
};
/** For each: its name, the order of locks, and that of namespaces if it is not that of their first locks. */
const ORDERS = {
  name: ["name", (a, b) => !a.namespace - !b.namespace || compare(a.id, b.id)],
  age: ["oldest first", (a, b) => age(b) - age(a)],
  end: ["soonest to expire", (a, b) => end(a) - end(b)],
  cost: ["most to free", (a, b) => b.frees - a.frees, (a, b) => freedBy(b) - freedBy(a)],
};

export const allLocks = () => locksPage();
export const repoLocks = (repo) => locksPage(repo);

async function locksPage(repo) {
  const [total, list, outcome, footer] = [h("p.quiet"), h("div"), h("div"), h("div.selection")];
  const selected = new Set();
  let locks, matching, updates;

  async function load() {
    locks = await get("/locks", { scope: repo?.name }).catch(noneIfRefused);
    for (const lock of locks) lock.words = `${lock.id} ${lock.repo} ${user(lock.created_by)}`.toLowerCase();
    selected.clear();
    filters.hidden = locks.length === 0;
    draw();
  }

  function draw() {
    const { text, show, order } = Object.fromEntries(new FormData(filters));
    const words = text.toLowerCase().split(/\s+/);
    const [, ofLocks, ofGroups] = ORDERS[order];
    matching = locks
      .filter((lock) => FILTERS[show][1](lock) && words.every((word) => lock.words.includes(word)))
      .sort(ofLocks);
    // What the filter hides is never released.
    const visible = new Set(matching);
    for (const lock of selected) if (!visible.has(lock)) selected.delete(lock);
    const groups = [...Map.groupBy(matching, (lock) => lock.namespace).values()];
    if (ofGroups) groups.sort(ofGroups);
    updates = [];
    fill(total, locks.length > 0 && summary(matching, locks, groups));
    fill(
      list,
      matching.length > 0 ? tableOf(groups) : empty(locks.length > 0 ? "No lock matches." : NO_LOCKS),
    );
    update();
  }

  /** A box for one lock or for many. */
  function box(some, label) {
    const own = some.filter(isReleasable);
    if (own.length === 0) return null;
    const onchange = () => {
      for (const lock of own) node.checked ? selected.add(lock) : selected.delete(lock);
      update();
    };
    const node = h("input", { type: "checkbox", "aria-label": label, onchange });
    const refresh = () => {
      const { length } = own.filter((lock) => selected.has(lock));
      Object.assign(node, {
        checked: length === own.length,
        indeterminate: 0 < length && length < own.length,
      });
    };
    updates.push(refresh);
    refresh();
    return node;
  }

  function update() {
    for (const refresh of updates) refresh();
    const chosen = matching.filter((lock) => selected.has(lock));
    const done = async (report) => {
      fill(outcome, report).scrollIntoView({ block: "nearest" });
      await load();
    };
    const clear = () => {
      selected.clear();
      update();
    };
    fill(
      footer,
      chosen.length > 0 && [
        h("strong", {}, `${counted(chosen.length, "lock")} selected`),
        h("span.quiet", {}, freeing(chosen)),
        h(
          "div.actions.end",
          {},
          button("Clear", clear),
          button("Release…", () => releaseAll(chosen, done), { class: "primary danger" }),
        ),
      ],
    );
  }

  function tableOf(groups) {
    const columns = ["Lock", !repo && "Repo", "Holder", "Made", "Expires"].filter(Boolean);
    const head = h(
      "tr",
      {},
      h("th.pick", {}, box(matching, "Select all locks")),
      columns.map((name) => h("th", {}, name)),
      h("th.amount", { title: "Triples in the version" }, "Size"),
      h("th.amount", { title: "Stored triples that releasing would free" }, "Frees"),
    );
    const body = (group) => section(group, columns.length + 1, groups.length === 1 ? MORE_ROWS : FIRST_ROWS);
    return [
      paged(h("table.locks", {}, h("thead", {}, head)), groups, body, GROUPS_PER_PAGE),
      h("p.quiet.fine", {}, COSTS),
    ];
  }

  function section(group, span, first) {
    const { namespace } = group[0];
    const name = namespace ?? "Without a namespace";
    const heading = h(
      "tr.group",
      {},
      h(
        "td.pick",
        {},
        box(group, namespace ? `Select the namespace ${namespace}` : "Select those without a namespace"),
      ),
      h(
        "th",
        { colspan: span, scope: "rowgroup" },
        h("bdi", {}, name),
        " ",
        h("span.quiet", {}, counted(group.length, "lock")),
      ),
      amount("together free", group.some(isCostKnown) ? freedBy(group) : null),
    );
    const more = button("", () => show(MORE_ROWS), { class: "small" });
    const last = h("tr.rest", {}, h("td"), h("td", { colspan: span + 1 }, more));
    const body = h("tbody", {}, heading, last);
    let shown = 0;
    function show(size) {
      last.before(...group.slice(shown, (shown += size)).map(row));
      fill(more, `Show more (${count(group.length - shown)} left)`);
      if (shown >= group.length) last.remove();
    }
    show(first);
    return body;
  }

  function row(lock) {
    const home = Repo.named(lock.repo);
    const isArchived = lock.size === null;
    const href = !isArchived && home.link("overview", { at: `locks/${lock.id}` });
    return h(
      "tr",
      {},
      h("td.pick", {}, box([lock], `Select ${lock.id}${repo ? "" : ` in ${lock.repo}`}`)),
      h(
        "td.first",
        {},
        h(href ? "a" : "span", { href }, h("bdi", {}, lock.id)),
        isArchived && [" ", h("span.badge", {}, "archived")],
        lock.collections.map((name) => [" ", h("span.badge", { title: KEPT }, `in ${name}`)]),
        lock.title && h("div.quiet.fine", {}, h("bdi", {}, lock.title)),
      ),
      !repo && h("td", { "data-label": "in" }, h("a.plain", { href: home.link("locks") }, lock.repo)),
      h("td", { "data-label": "by" }, h("bdi", {}, user(lock.created_by))),
      h("td.when", { "data-label": "made" }, moment(lock.created)),
      h(
        "td.when",
        { "data-label": "expires" },
        lock.expires_at ? moment(lock.expires_at) : h("span.quiet", {}, "never"),
      ),
      amount("size", lock.size),
      amount("frees", lock.frees),
    );
  }

  const named = (table) => Object.entries(table).map(([value, [text]]) => [value, text]);
  const filters = h(
    "form.bar.filters",
    { oninput: draw, onsubmit: (event) => event.preventDefault() },
    h(
      "div.wide",
      {},
      field(
        "Filter",
        h("input", { name: "text", type: "search", placeholder: `Lock${repo ? "" : ", repo"} or holder` }),
      ),
    ),
    choice("Show", { name: "show" }, named(FILTERS)),
    choice("Sort by", { name: "order" }, named(ORDERS)),
  );
  await load();
  const made = () => Promise.all([repo.load(), load()]);
  return [
    h(
      "div.bar",
      {},
      h("h1", {}, "Locks"),
      repo?.may("create-lock") &&
        button("New lock", () => forms.lock(repo, repo.usualVersion, made), { class: "end" }),
    ),
    total,
    outcome,
    filters,
    list,
    footer,
  ];
}

const isReleasable = (lock) => lock.may_release && lock.collections.length === 0;

function amount(label, number) {
  const unknown = h("span", { title: "Not known to you" }, "–");
  return h(
    `td.amount${number ? "" : ".quiet"}`,
    { "data-label": label },
    number === null ? unknown : count(number),
  );
}

function summary(matching, locks, groups) {
  const namespaces = groups.filter(([{ namespace }]) => namespace).length;
  return [
    matching.length < locks.length && `${count(matching.length)} of `,
    counted(locks.length, "lock"),
    namespaces > 0 && `, ${counted(namespaces, "namespace")}`,
    matching.some(isCostKnown) && `. They alone keep ${counted(freedBy(matching), "stored triple")}`,
    ".",
  ];
}
