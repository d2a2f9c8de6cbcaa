// Locks by namespace, with what they cost: those of all repos, or of one.

import { get, noneIfRefused } from "../api.js";
import { button, choice, count, counted, empty, field, fill, h, user } from "../dom.js";
import * as forms from "../forms.js";
import { byName } from "../listing.js";
import { lockTable } from "../lock-table.js";
import { freeable, freedBy, freeing, isCostKnown, releaseAll } from "../releasing.js";

const DAY = 86_400_000;
const NO_LOCKS = "There are no locks that you may read. A lock keeps a version queryable.";

const age = (lock) => Date.now() - Date.parse(lock.created);
const end = (lock) => (lock.expires_at ? Date.parse(lock.expires_at) : Number.MAX_SAFE_INTEGER);

const FILTERS = {
  all: ["all locks", () => true],
  endless: ["those with no expiry", (lock) => !lock.expires_at],
  day: ["older than a day", (lock) => age(lock) > DAY],
  week: ["older than a week", (lock) => age(lock) > 7 * DAY],
  month: ["older than 30 days", (lock) => age(lock) > 30 * DAY],
};
/** For each: its name, the order of locks, and that of namespaces if it is not that of their first locks. */
const ORDERS = {
  name: ["name", (a, b) => !a.namespace - !b.namespace || byName(a.id, b.id)],
  age: ["oldest first", (a, b) => age(b) - age(a)],
  end: ["soonest to expire", (a, b) => end(a) - end(b)],
  cost: ["most to free", (a, b) => b.frees - a.frees, (a, b) => freeable(b) - freeable(a)],
};

export const allLocks = () => locksPage();
export const repoLocks = (repo, { at }) => locksPage(repo, at);

async function locksPage(repo, at) {
  const [total, list, outcome, footer] = [h("p.quiet.lead"), h("div"), h("div"), h("div.selection")];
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
      matching.length > 0
        ? lockTable(groups, box, { showsRepos: !repo })
        : empty(locks.length > 0 ? "No lock matches." : NO_LOCKS),
    );
    update();
  }

  /** A box for one lock or for many. */
  function box(some, label) {
    const own = some.filter((lock) => lock.may_release);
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
        button("New lock", () => forms.lock(repo, repo.chosenOrUsual(at), made), { class: "end" }),
    ),
    total,
    outcome,
    filters,
    list,
    footer,
  ];
}

function summary(matching, locks, groups) {
  const namespaces = groups.filter(([{ namespace }]) => namespace).length;
  return [
    matching.length < locks.length && `${count(matching.length)} of `,
    counted(locks.length, "lock"),
    namespaces > 0 && `, ${counted(namespaces, "namespace")}`,
    matching.some(isCostKnown) &&
      `. Together they cost ${matching.every(isCostKnown) ? "" : "at least "}${counted(freedBy(matching), "stored triple")}`,
    ".",
  ];
}
