// Chooses the page by the address: #/org/repo/page?parameters, or #/page?parameters for the whole service.

import { Repo, token } from "./api.js";
import { Caller, signInAgain, signInPage, withoutRightsPage } from "./caller.js";
import { fill, notify, problem } from "./dom.js";
import { banner, titleOfPage } from "./header.js";
import { beginVisit, keepFor, memoryOfVisit, scrollBack } from "./memory.js";
import { repoAccess, serviceAccess } from "./pages/access.js";
import { commit, compare } from "./pages/changes.js";
import { collections } from "./pages/collections.js";
import { graph, graphs } from "./pages/graphs.js";
import { groups } from "./pages/groups.js";
import { history } from "./pages/history.js";
import { allLocks, repoLocks } from "./pages/locks.js";
import { merge } from "./pages/merge.js";
import { overview } from "./pages/overview.js";
import { query } from "./pages/query.js";
import { repos } from "./pages/repos.js";
import { titleBar } from "./versions.js";

/** Fetched when it is needed, so that the overview does not wait for its modules. */
const elements = () => import("./pages/elements.js");

/** Each is called with the repo, the address's parameters, a signal for the user's leaving, and the caller. */
const OF_REPO = new Map(
  Object.entries({
    "": history,
    overview,
    commit,
    compare,
    element: async (...given) => (await elements()).element(...given),
    graph,
    graphs,
    // The tabs pass on any version, but only a branch's head has a search index.
    search: async (repo, { at, ...rest }) =>
      (await elements()).search(repo, repo.branchesTo("query").includes(at) ? { at, ...rest } : rest),
    query,
    merge,
    locks: repoLocks,
    access: repoAccess,
  }),
);
/** Each is called with the caller and the address's parameters. */
const OF_SERVICE = new Map(
  Object.entries({ "": repos, locks: allLocks, collections, access: serviceAccess, groups }),
);
const PICKER = "select[name=at]";
const [header, main] = ["header", "main"].map((name) => document.querySelector(name));

let leaving = new AbortController();
let shown = {};

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  shown.scrolled?.set(scrollY);
  beginVisit();
  main.ariaBusy = "true";
  const place = {};
  const content = await contentOf(place, signal).catch((error) => {
    if (error.status === 401) return signInPage(token.get() && error);
    return error.code === "forbidden" && !place.caller ? withoutRightsPage() : failedPage(place, error);
  });
  if (signal.aborted) return;
  shown = Object.assign(place, { scrolled: memoryOfVisit("scrolled") });
  fill(header, banner(place));
  // An arrow key changes the version at each step, and the next step needs the field again.
  const isChoosing = document.activeElement.matches(PICKER);
  fill(main, content).ariaBusy = "false";
  const title = titleOfPage(place) ?? main.querySelector("h1")?.textContent;
  document.title = [title, place.repo?.name, "mms"].filter(Boolean).join(" · ");
  main.dispatchEvent(new Event("shown", { bubbles: true }));
  (main.querySelector(isChoosing ? PICKER : "[autofocus]") ?? main).focus({ preventScroll: true });
  scrollBack(place.scrolled.get() ?? 0, signal);
}

/** It notes in `place` what it finds out on the way, so that the header is right even above an error. */
async function contentOf(place, signal) {
  const [, path, text] = /^([^?]*)\??(.*)$/s.exec(location.hash.slice(2));
  const [first, id, name = ""] = path.split("/").map(decodeURIComponent);
  const parameters = Object.fromEntries(new URLSearchParams(text));
  if (!id) {
    place.page = OF_SERVICE.has(first) ? first : "";
    place.caller = await Caller.load();
    keepFor(place.caller.user);
    return OF_SERVICE.get(place.page)(place.caller, parameters);
  }
  // The old tabs can be pressed while a slow page loads.
  if (shown.repo?.name === `${first}/${id}`) passOn(parameters.at);
  const loading = new Repo(first, id).load();
  [place.caller] = await Promise.all([Caller.load(), loading.catch(() => {})]);
  keepFor(place.caller.user);
  Object.assign(place, { repo: await loading, page: name, at: parameters.at, parameters });
  if (!OF_REPO.has(name)) throw new Error("There is no such page");
  return OF_REPO.get(name)(place.repo, parameters, signal, place.caller);
}

/** If the version may be what failed, another can be chosen. */
function failedPage({ repo, page, at, parameters }, error) {
  const isInDoubt = at && OF_REPO.has(page) && repo.versions.length > 0 && !repo.versions.includes(at);
  return [isInDoubt && titleBar(repo, at, "Choose a version", page, parameters), problem(error)];
}

/** Has the tabs lead to this version. */
function passOn(at) {
  if (at !== shown.at) fill(header, banner(Object.assign(shown, { at })));
}

addEventListener("hashchange", show);
addEventListener("caller-changed", show);
addEventListener("token-refused", ({ target }) =>
  signInAgain(shown.caller, () => target.closest(".problem").remove()),
);
addEventListener("unhandledrejection", ({ reason }) => {
  notify(reason.message);
  if (reason.code === "unauthenticated" && !document.querySelector("[name=token]")) signInAgain(shown.caller);
});
main.addEventListener("change", ({ target }) => {
  if (target.matches(`${PICKER}, select[name=version]`)) passOn(target.value);
});
show();
