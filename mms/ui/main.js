// Chooses the page by the address: #/org/repo/page?parameters

import { ROOT, Repo, token } from "./api.js";
import { button, field, fill, form, h, notify, problem } from "./dom.js";
import { commit, compare } from "./pages/changes.js";
import { element, search } from "./pages/elements.js";
import { graph, graphs } from "./pages/graphs.js";
import { history } from "./pages/history.js";
import { merge } from "./pages/merge.js";
import { overview } from "./pages/overview.js";
import { query } from "./pages/query.js";
import { repos } from "./pages/repos.js";

const PAGES = new Map(
  Object.entries({ "": history, overview, commit, compare, element, graph, graphs, search, query, merge }),
);
const TABS = { overview: "Overview", "": "History", query: "Query", search: "Search", compare: "Compare", merge: "Merge" };
const [header, main] = ["header", "main"].map((name) => document.querySelector(name));

let leaving = new AbortController();

async function show() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  document.querySelector("dialog")?.close();
  main.ariaBusy = "true";
  let content, repo, page;
  try {
    const [path, text = ""] = location.hash.slice(2).split("?");
    const [org, id, name = ""] = path.split("/").map(decodeURIComponent);
    if (id) [repo, page] = [new Repo(org, id), name];
    if (repo && !PAGES.has(page)) throw new Error("There is no such page");
    content = await (repo
      ? PAGES.get(page)(await repo.load(), Object.fromEntries(new URLSearchParams(text)), signal)
      : repos());
  } catch (error) {
    content = error.status === 401 ? signIn(token.get() && error) : problem(error);
  }
  if (signal.aborted) return;
  document.title = [TABS[page], repo?.name, "mms"].filter(Boolean).join(" · ");
  fill(header, banner(repo, page));
  fill(main, content).ariaBusy = "false";
  main.dispatchEvent(new Event("shown", { bubbles: true }));
  (main.querySelector("[autofocus]") ?? main).focus({ preventScroll: true });
  scrollTo(0, 0);
}

function banner(repo, page) {
  const tab = ([name, title]) =>
    h("a", { href: repo.link(name), "aria-current": name === page && "page" }, title);
  const signOut = () => {
    token.set(null);
    show();
  };
  return [
    h("a.brand", { href: "#/" }, h("img", { src: `${ROOT}ui/icon.svg`, alt: "", width: 20, height: 20 }), "mms"),
    repo && [
      h("a.place", { href: repo.link() }, repo.name),
      h("nav", { "aria-label": "Repo" }, Object.entries(TABS).map(tab)),
    ],
    token.get() ? button("Sign out", signOut, { class: "small end" }) : h("span.end"),
  ];
}

function signIn(error) {
  const submit = (values) => {
    const text = values.token.trim().replace(/^Bearer\s+/i, "");
    if (!/^[\x21-\x7e]+$/.test(text)) throw new Error("This is not a token");
    token.set(text);
    return show();
  };
  return h(
    "div.narrow",
    {},
    h("h1", {}, "Sign in"),
    h("p.quiet", {}, "An administrator can make a token with ", h("code", {}, "mms token USER"), "."),
    form(
      submit,
      field("Token", h("input", { name: "token", type: "password", required: true, autofocus: true })),
      h("div.actions", {}, h("button.primary", {}, "Sign in")),
    ),
    error && problem(new Error(error.message)),
  );
}

addEventListener("hashchange", show);
addEventListener("unhandledrejection", ({ reason }) => notify(reason.message));
// Where everybody may read, it is a write that first asks for a token.
addEventListener("unauthenticated", () =>
  fill(
    header.querySelector("span.end") ?? h("span"),
    button(
      "Sign in",
      () => {
        document.querySelector("dialog")?.close();
        leaving.abort();
        fill(main, signIn()).querySelector("input").focus();
      },
      { class: "small" },
    ),
  ),
);
show();
