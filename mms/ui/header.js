// The header: where the user is, the tabs that are of use to them, and who they are.

import { ROOT, token } from "./api.js";
import { signInDialog, signOut } from "./caller.js";
import { button, h } from "./dom.js";

const mayQuery = (repo) => repo.may("query", repo.usualVersion) || repo.may("query", "locks/Commit.");

/** For each page: its title, and whether it is offered. */
const REPO_TABS = {
  overview: ["Overview", mayQuery],
  "": ["History", () => true],
  query: ["Query", mayQuery],
  search: ["Search", (repo) => repo.branchesTo("query").length > 0],
  compare: ["Compare", (repo) => repo.may("read-history")],
  merge: [
    "Merge",
    (repo) => repo.branchesTo("merge").length > 0 && (repo.may("read") || repo.versions.length > 1),
  ],
  locks: ["Locks", (repo) => repo.may("read") || repo.locks.length > 0],
  access: ["Access", () => true],
};
const SERVICE_TABS = {
  "": ["Repos", () => true],
  locks: ["Locks", (caller) => caller.repos.size > 0],
  collections: [
    "Collections",
    (caller) => caller.collections.size + caller.orgsTo("create-collection").length > 0,
  ],
  access: ["Access", () => true],
  groups: ["Groups", (caller) => caller.may("create-group") || caller.may("share")],
};

export const titleOfPage = ({ repo, page }) => (repo ? REPO_TABS : SERVICE_TABS)[page]?.[0];

/** `caller` is missing if the service did not accept them, and `repo` unless it could be loaded. */
export function banner({ caller, repo, page, at }) {
  const tabs = (offered, to, link) =>
    Object.entries(offered)
      .filter(([, [, isOffered]]) => isOffered(to))
      .map(([name, [title]]) => h("a", { href: link(name), "aria-current": name === page && "page" }, title));
  const inRepo = (name) => repo.link(name, { at });
  return [
    h(
      "a.brand",
      { href: "#/" },
      h("img", { src: `${ROOT}ui/icon.svg`, alt: "", width: 20, height: 20 }),
      "mms",
    ),
    repo && h("a.place", { href: repo.link() }, repo.name),
    repo
      ? h("nav", { "aria-label": "Repo" }, tabs(REPO_TABS, repo, inRepo))
      : caller &&
        h(
          "nav",
          { "aria-label": "Service" },
          tabs(SERVICE_TABS, caller, (name) => `#/${name}`),
        ),
    h("div.caller", {}, caller ? identity(caller) : token.get() && signOutButton()),
  ];
}

const signOutButton = () => button("Sign out", signOut, { class: "small" });

function identity({ user, groups, hasTokens }) {
  if (!hasTokens)
    return h("span.quiet", { title: "Every caller is root, and may do everything" }, "No tokens");
  if (user === null) return button("Sign in", signInDialog, { class: "small" });
  const title = `Signed in as ${user}${groups.length > 0 ? `, in ${groups.join(", ")}` : ""}`;
  return [h("bdi", { title }, user), signOutButton()];
}
