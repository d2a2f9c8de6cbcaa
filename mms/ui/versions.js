// Saying which version a page shows, and choosing another.

import { form, h } from "./dom.js";
import { versionField } from "./parts.js";

/** A page's title, with a form that shows the same page of another version. */
export function titleBar(repo, at, title, page, parameters = {}) {
  const choose = form(
    (values) => {
      location.hash = repo.link(page, { ...parameters, ...values });
    },
    h("div.bar", {}, versionField("Version", "at", repo, at), h("button", {}, "Show")),
  );
  return h("div.bar.titled", {}, h("h1", {}, title), h("div.end", {}, choose));
}
