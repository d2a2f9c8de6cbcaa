// The instances of one class. It is a part of the overview, and has an address there.

import { classHierarchy, instanceCounts, instancesLink, usedBelow } from "../classes.js";
import { counted, empty, h } from "../dom.js";
import { drawnOwner, drawnSteps } from "../links.js";
import { PAGE, drawnName, fetchedList, labelled, named, orderNote } from "../listing.js";
import { Structures } from "../structures.js";
import { TYPE, iriTerm, isBlank, termOf } from "../terms.js";
import { titleBar } from "../versions.js";

const FIRST_ROWS = 50;

export async function instances(reading, parameters) {
  const { repo, version, terms } = reading;
  const [term, isWide] = [iriTerm(parameters.class), parameters.subclasses === "true"];
  const [counts] = await Promise.all([instanceCounts(reading), reading.loadLabels([term])]);
  const used = usedBelow(await classHierarchy(reading, counts), counts, term);
  const pattern = reading.inEachGraph(`VALUES ?class { ${(isWide ? used : [term]).join(" ")} } ?s a ?class`);
  const [{ n }] = await reading.select(`SELECT (COUNT(DISTINCT ?s) AS ?n) { ${pattern} }`);
  const total = Number(n.value);

  async function rows(offset) {
    const found = await reading.select(
      `SELECT DISTINCT ?s { ${pattern} } ORDER BY DESC(isIRI(?s)) ?s OFFSET ${offset} LIMIT ${PAGE}`,
    );
    const members = await labelled(
      reading,
      found.map(({ s }) => termOf(s)),
      total,
    );
    const structures = await Structures.around(reading, members.filter(isBlank));
    const row = (member) =>
      isBlank(member) ? blankNode(reading, member, structures) : named(reading, member);
    return members.map((member) => h("li.row", {}, row(member)));
  }

  const list = await fetchedList("instances", h("ul.rows.instances"), total, rows, FIRST_ROWS);
  const other = instancesLink(reading, term, { subclasses: !isWide });
  return [
    titleBar(repo, version, ["Instances of ", drawnName(reading, term)], "overview", parameters),
    h(
      "p.facts",
      {},
      h(
        "span",
        {},
        counted(total, "instance"),
        " of ",
        h("span.terms", {}, terms.draw(term)),
        isWide && " and its subclasses",
      ),
      used.some((each) => each !== term) &&
        h("a", { href: other }, isWide ? "Leave out subclasses" : "Include subclasses"),
      h("a", { href: repo.link("overview", { at: version }) }, "Back to the whole model"),
    ),
    total > 0 ? h("section.panel", {}, orderNote(total), list) : empty("This version has none."),
  ];
}

/** It has no page, so the way to it from its owner stands for it. */
function blankNode(reading, node, structures) {
  const { terms } = reading;
  const name = reading.label(node) && [h("span.label", {}, drawnName(reading, node)), ", "];
  const [{ subject, steps }] = structures.routesBy({ subject: node, predicate: TYPE });
  const owner = { subject, classes: [], statements: structures.reifiedBy(subject) };
  if (isBlank(subject)) return h("span.terms", {}, name, drawnOwner(owner, 1, terms));
  return h(
    "span.terms",
    {},
    name,
    h("span.quiet", {}, "a blank node of "),
    terms.draw(subject),
    h("span.quiet", {}, " by "),
    drawnSteps(steps.slice(0, -1), terms),
  );
}
