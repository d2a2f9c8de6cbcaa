// Releasing many locks at once. A lock is an item of GET /locks.

import { Repo } from "./api.js";
import { confirm, count, counted, h, notify, paged, withCode } from "./dom.js";
import { releaseLock } from "./forms.js";

const AT_ONCE = 4;
const NAMES_PER_PAGE = 200;

export const isCostKnown = (lock) => lock.shares !== null;

/** In stored triples. What several locks keep goes only with the last of them. */
export function freedBy(locks) {
  const met = new Map();
  let freed = 0;
  for (const { repo, shares } of locks)
    for (const share of shares ?? []) {
      const key = `${repo} ${share.id}`;
      met.set(key, (met.get(key) ?? 0) + 1);
      if (met.get(key) === share.locks) freed += share.triples;
    }
  return freed;
}

/** The same without those that a collection lists, which nobody can release. */
export const freeable = (locks) => freedBy(locks.filter(({ collections }) => collections.length === 0));

export function freeing(locks) {
  if (!locks.some(isCostKnown)) return "";
  return `Frees ${locks.every(isCostKnown) ? "" : "at least "}${counted(freedBy(locks), "stored triple")}.`;
}

/** Asks first. `done` gets a report of the failures, if there were any. To close the dialog stops the rest. */
export function releaseAll(locks, done) {
  const progress = h("progress", { max: locks.length, value: 0, hidden: true, "aria-label": "Released" });
  const name = (lock) => h("li", {}, nameOf(lock));
  const dialog = confirm(
    `Release ${counted(locks.length, "lock")}?`,
    "Release",
    async () => {
      const [waiting, failures] = [locks.toReversed(), []];
      async function work() {
        while (dialog.open && waiting.length > 0) {
          const lock = waiting.pop();
          await releaseLock(Repo.named(lock.repo), lock.id, lock.etag).catch((error) =>
            failures.push({ lock, error }),
          );
          progress.value += 1;
        }
      }
      progress.hidden = false;
      await Promise.all(Array.from({ length: AT_ONCE }, work));
      const released = locks.length - waiting.length - failures.length;
      const said = `Released ${released < locks.length ? `${count(released)} of ` : ""}${counted(locks.length, "lock")}.`;
      notify(said);
      dialog.close();
      await done(failures.length > 0 && report(said, failures)).catch((error) =>
        notify(`${said} ${error.message}`),
      );
    },
    h("p", {}, "A released lock no longer answers queries. Its commit stays in the history."),
    h("div.names", { tabindex: 0 }, paged(h("ul"), locks, name, NAMES_PER_PAGE)),
    h("p.quiet", {}, freeing(locks)),
    progress,
  );
}

const nameOf = ({ id, repo }) => [h("bdi", {}, id), h("span.quiet", {}, ` in ${repo}`)];

function report(said, failures) {
  const line = ({ lock, error }) =>
    h("li", {}, nameOf(lock), ": ", withCode([error.message, error.hint].filter(Boolean).join(". ")));
  return h("div.problem", { role: "alert" }, h("strong", {}, said), paged(h("ul"), failures, line));
}
