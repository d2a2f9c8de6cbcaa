// One commit, and the comparison of two versions.

import { segment } from "../api.js";
import { button, empty, form, h, problem, user } from "../dom.js";
import * as forms from "../forms.js";
import { byline, commitLink, commitVersion, fetchedChanges, titleOf, versionField } from "../parts.js";
import { Terms } from "../terms.js";
import { threads } from "../threads.js";

export async function commit(repo, { id = "" }) {
  // The right to read every lock reaches each commit's content and log, and not its record.
  const found = repo.may("read")
    ? await repo.get(`/commits/${segment(id)}`)
    : (await repo.get(`${repo.at(commitVersion(id))}/log`, { limit: 1 }))[0];
  const [path, version] = [`/commits/${found.id}`, commitVersion(found.id)];
  const terms = await Terms.of(repo, version);
  const [signatures, changes, review] = await Promise.all([
    repo.may("read") ? repo.get(`${path}/signatures`) : [],
    fetchedChanges(repo, `${path}/patch`, {}, version),
    threads(repo, { commit: found.id }, terms),
  ]);
  const toHistory = () => {
    location.hash = repo.link();
  };
  const rest = found.message.split("\n").slice(1).join("\n").trim();
  return [
    h(
      "div.bar",
      {},
      h("h1", {}, titleOf(found)),
      h(
        "div.actions.end",
        {},
        repo.may("query", version) && [
          h("a.button", { href: repo.link("overview", { at: version }) }, "Overview"),
          h("a.button", { href: repo.link("query", { at: version }) }, "Query"),
        ],
        repo.may("create-branch") && button("Branch from here", () => forms.branch(repo, version, toHistory)),
        repo.may("create-lock") && button("Lock", () => forms.lock(repo, version, toHistory)),
      ),
    ),
    rest && h("p.text", {}, rest),
    h(
      "p.facts",
      {},
      h("span.id", {}, found.id),
      byline(found),
      found.parents.length > 0 &&
        h(
          "span.quiet",
          {},
          "after ",
          found.parents.map((parent, n) => [n > 0 && " and ", commitLink(repo, parent)]),
        ),
      signatures.map(({ signer, valid, key_status }) =>
        h("span.badge", {}, `signed by ${user(signer)}: ${valid ? `${key_status} key` : "NOT VALID"}`),
      ),
    ),
    review ? h("div.split", {}, h("div", {}, changes), h("aside", {}, review)) : changes,
  ];
}

export async function compare(repo, { from, to, at }) {
  const other = at && at !== repo.usualVersion ? at : repo.versions[1];
  const choose = form(
    (values) => {
      location.hash = repo.link("compare", { ...values, at });
    },
    h(
      "div.bar",
      {},
      versionField("From", "from", repo, from),
      versionField("To", "to", repo, to ?? other),
      h("button.primary", {}, "Compare"),
    ),
  );
  return [
    h("h1", {}, "Compare"),
    choose,
    from && to && (await fetchedChanges(repo, "/diff", { from, to }, to).catch(problem)),
    !(from && to) && empty("Choose two versions to see what changed from the one to the other."),
  ];
}
