// A merge: what it would do, and a choice for each conflict.

import { drawnDiff, drawnSide } from "../diffs.js";
import { counted, empty, field, form, h, notify, paged, problem } from "../dom.js";
import { versionField, versionName } from "../parts.js";
import { Terms, termNamed } from "../terms.js";

export async function merge(repo, { from, at, into }) {
  const targets = repo.branchesTo("merge");
  if (targets.length === 0)
    return [h("h1", {}, "Merge"), empty("There is no branch that you may merge into.")];
  into ??= targets.find((target) => target !== from) ?? targets[0];
  const other = at && at !== into ? at : repo.versions.find((version) => version !== into);
  const choose = form(
    (values) => {
      location.hash = repo.link("merge", { ...values, at });
    },
    h(
      "div.bar",
      {},
      versionField("Merge", "from", repo, from ?? other),
      versionField("Into", "into", repo, into, { ability: "merge" }),
      h("button", {}, "Preview"),
    ),
  );
  return [
    h("h1", {}, "Merge"),
    choose,
    from
      ? await preview(repo, from, into).catch(problem)
      : empty("The preview shows what the merge would change, and any conflicts."),
  ];
}

async function preview(repo, from, into) {
  const path = `${repo.at(into)}/merge`;
  const found = await repo.post(path, {}, { from, dry_run: true, readable: "json" }).catch((error) => {
    if (error.conflicts) return error;
    throw error;
  });
  if (found.result === "unchanged")
    return empty(`${versionName(into)} has all of ${versionName(from)} already.`);
  const names = { ours: versionName(into), theirs: versionName(from) };

  async function submit({ message, prefer, ...resolutions }) {
    const open = (found.conflicts?.length ?? 0) - Object.keys(resolutions).length;
    if (open > 0 && !prefer) throw new Error(`${counted(open, "conflict")} still without a choice`);
    const made = await repo.post(path, { resolutions }, { from, message, prefer });
    notify(`Merged ${names.theirs} into ${names.ours}: +${made.added} −${made.removed}.`);
    location.hash = repo.link();
  }

  const rest =
    found.conflicts?.length > 1 &&
    field(
      "Where nothing is chosen",
      h(
        "select",
        { name: "prefer" },
        h("option", { value: "" }, "do not merge"),
        Object.entries({ ...names, both: "both" }).map(([value, name]) =>
          h("option", { value }, `keep ${name}`),
        ),
      ),
    );
  const finish = h(
    "div.bar",
    {},
    h(
      "div.wide",
      {},
      field(
        "Message",
        h("input", { name: "message", placeholder: `Merge ${names.theirs} into ${names.ours}` }),
      ),
    ),
    rest,
    h("button.primary", {}, "Merge"),
  );
  if (found.conflicts) {
    return form(
      submit,
      h("h2", {}, counted(found.conflicts.length, "conflict")),
      paged(h("div"), found.conflicts, (each) => conflict(each, names, repo, into), 20),
      finish,
    );
  }
  return [form(submit, finish), h("h2", {}, "No conflicts"), drawnDiff(found.readable, repo, into)];
}

function conflict({ id, subject, predicate, graph, readable }, names, repo, version) {
  const terms = new Terms(repo, version, readable.prefixes);
  const [element, home] = [termNamed(subject), graph && termNamed(graph)];
  const choice = (value, text) => h("label.choice", {}, h("input", { type: "radio", name: id, value }), text);
  return h(
    "fieldset.conflict",
    {},
    h(
      "legend.terms",
      {},
      terms.draw(element),
      predicate && [" ", terms.draw(`<${predicate}>`)],
      home && terms.inGraph(home),
      readable.label && [" ", h("bdi.label", {}, readable.label)],
    ),
    h(
      "div.sides",
      {},
      ["ours", "theirs"].map((side) =>
        h(
          "div",
          {},
          choice(side, `Keep ${names[side]}`),
          drawnSide(readable[side], repo, version, element, home),
        ),
      ),
    ),
    h("div.bar", {}, h("span.quiet", {}, readable.reason), h("div.end", {}, choice("both", "Keep both"))),
  );
}
