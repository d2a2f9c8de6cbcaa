// The service's readable diff, drawn. What it pairs, leaves out and counts is decided there.

import { button, count, counted, empty, fill, h, paged } from "./dom.js";
import { Terms } from "./terms.js";

const SIGNS = { added: "+", removed: "−", reworded: "~", kept: "" };
const CONTEXT = 160;
const LONGEST_IN_PATH = 60;
const SHORT_TERM = 100;
const UNSEEN = /[\p{C}\p{Z}]/gu;
const STAND_INS = { " ": "␣", "\n": "↵\n", "\t": "⇥" };

export function drawnDiff(diff, repo, version) {
  const { summary, moves, renames, repeated, elements } = diff;
  if (summary.triples_added + summary.triples_removed === 0) return empty("No triples changed.");
  const drawing = new Drawing(diff, repo, version);
  const hasGraphs = [...repeated, ...elements].some(({ graph }) => graph);
  return [
    h("p.headline", {}, h("strong", {}, summary.headline), drawnNotes(summary)),
    moves.map((move) => drawing.move(move)),
    paged(h("div"), renames, (rename) => drawing.rename(rename), 30),
    paged(h("div"), repeated, (group) => drawing.group(group, hasGraphs), 10),
    paged(h("div"), elements, (element) => drawing.element(element, hasGraphs), 30),
  ];
}

/** What one side of a conflict did. The conflict's own element needs no heading. */
export function drawnSide(diff, repo, version, subject, graph) {
  const drawing = new Drawing(diff, repo, version);
  const hasGraphs = diff.elements.some((element) => element.graph !== graph);
  const isObvious = (element) =>
    diff.elements.length === 1 && (element.subject ?? subject) === subject && !hasGraphs;
  const parts = [
    ...diff.renames.map((rename) => drawing.rename(rename)),
    ...diff.elements.map((element) =>
      isObvious(element)
        ? h("div.element", {}, drawing.changes(element.changes))
        : drawing.element(element, hasGraphs),
    ),
    ...drawnNotes(diff.summary),
  ];
  return parts.length > 0 ? parts : h("em.quiet", {}, "as it was");
}

const drawnNotes = ({ notes }) => notes.map((note) => h("span.quiet.note", {}, note));
const quiet = (...children) => h("span.quiet", {}, children);
const isLiteral = (value) => typeof value === "string" && value.startsWith('"');

class Drawing {
  constructor({ prefixes, labels, renames }, repo, version) {
    this.terms = new Terms(repo, version, prefixes);
    this.labels = labels;
    this.formerNames = new Map(renames.map((rename) => [rename.new, rename.old]));
  }

  move(move) {
    const names = h("div.terms");
    const list = () =>
      fill(
        names,
        paged(h("div"), move.names, (name) => [this.terms.draw(`<${move.new}${name}>`), " "], 500),
      );
    return h(
      "details.renamed",
      { ontoggle: list },
      h(
        "summary",
        {},
        `Moved ${counted(move.names.length, "name")} from `,
        h("code", {}, move.old),
        " to ",
        h("code", {}, move.new),
      ),
      names,
    );
  }

  rename(rename) {
    const links = [
      rename.followed > 0 && `${counted(rename.followed, "link")} followed`,
      rename.left_behind > 0 && `${counted(rename.left_behind, "link")} kept the old name`,
    ].filter(Boolean);
    return h(
      "div.renamed",
      {},
      rename.is_sure ? "Renamed " : "Renamed or replaced ",
      h("span.terms", {}, this.terms.draw(rename.old), " → ", this.terms.draw(rename.new)),
      rename.label && [" “", h("bdi", {}, rename.label), "”"],
      links.length > 0 && quiet(` (${links.join(", ")})`),
    );
  }

  group({ subjects, graph, changes }, hasGraphs) {
    return h(
      "section.element",
      {},
      h("h3", {}, `Each of ${counted(subjects.length, "element")}`, hasGraphs && this.where(graph)),
      h(
        "div.path",
        {},
        paged(h("div"), subjects, (subject) => [this.terms.draw(subject), " "], 20),
      ),
      this.changes(changes),
    );
  }

  element({ subject, graph, label, status, annotates = [], changes }, hasGraphs) {
    const former = this.formerNames.get(subject);
    return h(
      "section.element",
      {},
      h(
        "h3",
        {},
        subject ? this.terms.draw(subject) : quiet("A blank node"),
        hasGraphs && this.where(graph),
        label && [" ", h("bdi.label", {}, label)],
        status !== "changed" && h(`span.badge.${status}`, { role: "img", "aria-label": status }),
        former && h("span.quiet.where", {}, " was ", this.terms.draw(former)),
        annotates.map((statement) => h("span.quiet.where", {}, " about ", this.terms.draw(statement))),
      ),
      this.changes(changes),
    );
  }

  where(graph) {
    return this.terms.inGraph(graph ?? "");
  }

  changes(changes) {
    let previous;
    return paged(h("div"), changes, (change) => {
      const isNewPath = previous !== (previous = JSON.stringify(change.path));
      return [isNewPath && change.path && this.path(change.path), ...this.rows(change)].filter(Boolean);
    });
  }

  rows({ kind, path, predicate, old_predicate, position, words, annotations = [], ...values }) {
    const row = (fate, lead, content) =>
      h(
        `div.change.${fate}${path ? ".inside" : ""}`,
        {},
        h("span", { role: "img", "aria-label": fate }, SIGNS[fate]),
        lead && h("div", {}, lead),
        h(lead ? "div" : "div.whole", {}, content),
      );
    const place = predicate ? this.term(predicate) : position && quiet(`item ${count(position)}`);
    const lead = old_predicate ? [h("del", {}, this.term(old_predicate)), " ", h("ins", {}, place)] : place;
    const value = values.new ?? values.old;
    const isAnnotation = !predicate && path?.at(-1).annotated;
    const content = words
      ? this.reworded(words, values.old, values.new)
      : isAnnotation
        ? this.annotation(value)
        : this.value(value);
    return [
      row(kind, lead, content),
      ...annotations.map((each) => row(each.fate, quiet("annotation"), this.annotation(each))),
    ];
  }

  path(steps) {
    const drawn = steps.map((step, n) => this.step(step, n === steps.length - 1)).filter((s) => s.length > 0);
    return h(
      "div.path",
      {},
      drawn.map((parts, n) => [n > 0 && quiet(" / "), parts.map((part, m) => [m > 0 && " ", part])]),
    );
  }

  step({ predicate, position, annotated, context: { properties, items } }, isLast) {
    const context = items
      ? isLast && ["( ", items.map((item) => [this.brief(item), " "]), "… )"]
      : (properties.length > 0 || (isLast && !annotated)) && [
          annotated ? "{| " : "[ ",
          properties.map(([name, value]) => [this.term(name), " ", this.brief(value), " ; "]),
          annotated ? "… |}" : "… ]",
        ];
    return [
      annotated && "annotation of",
      predicate ? this.term(predicate) : position && `item ${count(position)}`,
      annotated && this.brief(annotated),
      context,
    ].filter(Boolean);
  }

  brief(value) {
    return isLiteral(value)
      ? this.terms.literal(value, LONGEST_IN_PATH)
      : h("span.brief", {}, this.value(value));
  }

  term(term) {
    const label = Object.hasOwn(this.labels, term) && this.labels[term];
    return [this.terms.draw(term), label && [" ", h("bdi.label.quiet", {}, label)]];
  }

  value(value) {
    if (typeof value === "string") return this.term(value);
    if (value.properties) return ["[", this.properties(value), "]"];
    return ["(", paged(h("div.nested"), value.items, (item) => h("div", {}, this.value(item)), 100), ")"];
  }

  annotation(block) {
    return ["{|", this.properties(block), "|}"];
  }

  properties({ properties }) {
    const row = ([predicate, value]) => h("div", {}, this.term(predicate), " ", this.value(value));
    const isSmall = properties.length <= 3 && properties.every(([, value]) => value.length < SHORT_TERM);
    return paged(h(isSmall ? "div.nested.brief" : "div.nested"), properties, row, 100);
  }

  reworded(words, before, after) {
    const [old, now] = [before, after].map((term) => this.terms.suffix(term));
    const pieces = words.map(({ fate, text }, n) =>
      fate === "kept"
        ? kept(text, n === 0, n === words.length - 1)
        : h(fate === "added" ? "ins" : "del", {}, revealed(text)),
    );
    return h(
      "span.literal",
      {},
      h(
        "bdi.boxed",
        {},
        '"',
        pieces,
        '"',
        old === now ? quiet(now) : [old && h("del", {}, old), now && h("ins", {}, now)],
      ),
    );
  }
}

/** The middle of a long stretch that has not changed appears on request. */
function kept(text, isFirst, isLast) {
  const [head, tail] = [isFirst && !isLast ? 0 : CONTEXT, isLast ? 0 : CONTEXT];
  if (text.length <= head + tail + CONTEXT) return text;
  const start = text.lastIndexOf(" ", head) + 1;
  const end = Math.max(text.indexOf(" ", text.length - tail - 1), 0) || text.length;
  const more = button("…", () => more.replaceWith(text.slice(start, end)), {
    class: "small",
    "aria-label": "Show the words between",
  });
  return [text.slice(0, start), more, text.slice(end)];
}

/** A space between words stays one. Any other character that leaves no ink gets a stand-in. */
function revealed(text) {
  const isBlank = text.trim() === "";
  const escaped = (found) => `\\u${found.codePointAt(0).toString(16).toUpperCase().padStart(4, "0")}`;
  return text.replace(UNSEEN, (found) =>
    found === " " && !isBlank ? found : (STAND_INS[found] ?? escaped(found)),
  );
}
