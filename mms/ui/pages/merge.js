// A merge: what it would do, and a choice for each conflict.

import { counted, counts, empty, field, form, h, notify, paged, problem } from "../dom.js";
import { changes, versionField, versionName } from "../parts.js";
import { Nested, Terms, parse, termNamed } from "../terms.js";

const KINDS = {
  value: "Both sides changed this value.",
  deletion: "One side deleted this element, and the other still uses it.",
  structure: "Both sides changed this structure.",
};

export async function merge(repo, { from, into = repo.usualVersion }) {
  const choose = form(
    (values) => {
      location.hash = repo.link("merge", values);
    },
    h(
      "div.bar",
      {},
      versionField("Merge", "from", repo, from ?? `branches/${repo.branches[1]?.id}`),
      versionField("Into", "into", repo, into, { branchesOnly: true }),
      h("button", {}, "Preview"),
    ),
  );
  return [h("h1", {}, "Merge"), choose, from && (await preview(repo, from, into).catch(problem))];
}

async function preview(repo, from, into) {
  const [path, terms] = [`${repo.at(into)}/merge`, await Terms.of(repo, into)];
  const found = await repo.post(path, {}, { from, dry_run: true }).catch((error) => {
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
      paged(h("div"), found.conflicts, (each) => conflict(each, names, terms), 20),
      finish,
    );
  }
  return [
    form(submit, finish),
    h("div.bar", {}, h("h2", {}, "No conflicts"), counts(found)),
    changes(found.changes, terms),
  ];
}

function conflict({ id, kind, subject, predicate, graph, ...sides }, names, terms) {
  const home = graph ? termNamed(graph) : "";
  const spansGraphs = [sides.base, sides.ours, sides.theirs].flat().some((line) => parse(line).graph !== home);
  const state = (lines) => {
    const [nested, marking] = [new Nested(lines), terms.against(sides.base)];
    const rows = nested.statements().map((statement) => {
      const isOwn = statement.subject === termNamed(subject);
      return h(
        "div",
        {},
        !isOwn && [terms.draw(statement.subject), " "],
        !(isOwn && statement.predicate === `<${predicate}>`) && [terms.draw(statement.predicate), " "],
        nested.drawValue(statement, marking),
        spansGraphs && terms.inGraph(statement.graph),
      );
    });
    return h("div.terms", {}, rows.length > 0 ? rows : h("em.quiet", {}, "nothing"));
  };
  const choice = (value, text) => h("label.choice", {}, h("input", { type: "radio", name: id, value }), text);
  return h(
    "fieldset.conflict",
    {},
    h(
      "legend.terms",
      {},
      terms.draw(termNamed(subject)),
      " ",
      predicate && terms.draw(`<${predicate}>`),
      home && !spansGraphs && terms.inGraph(home),
    ),
    h(
      "div.sides",
      {},
      h("div", {}, h("div.quiet", {}, "Before"), state(sides.base)),
      ["ours", "theirs"].map((side) => h("div", {}, choice(side, `Keep ${names[side]}`), state(sides[side]))),
    ),
    h("div.bar", {}, h("span.quiet", {}, KINDS[kind]), h("div.end", {}, choice("both", "Keep both"))),
  );
}
