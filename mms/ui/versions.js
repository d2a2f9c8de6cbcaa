// Saying which version a page shows, and choosing another.

import { h } from "./dom.js";
import { versionField } from "./parts.js";

/** What follows the field is of the version before, and is hidden until the new page takes its place. */
export function switchVersion(select, repo, page, parameters) {
  select.closest("main > *").classList.add("switching");
  location.hash = repo.link(page, { ...parameters, at: select.value });
}

/** A field that shows the same page of another version, as soon as one is chosen. */
export function versionPicker(repo, at, page, parameters) {
  const onchange = ({ target }) => switchVersion(target, repo, page, parameters);
  return h("div", { onchange }, versionField("Version", "at", repo, at));
}

export function titleBar(repo, at, title, page, parameters) {
  const picker = versionPicker(repo, at, page, parameters);
  return h("div.bar.titled", {}, h("h1", {}, title), h("div.end", {}, picker));
}
