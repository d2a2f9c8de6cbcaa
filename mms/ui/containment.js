// The containment tree, and the choice of the property that it follows.

import { button, count, empty, fill, h } from "./dom.js";
import { Queried } from "./hierarchies.js";
import { replaceAddress } from "./memory.js";
import { failedPart, failedRequest } from "./reading.js";
import { iriTerm, localName, termOf } from "./terms.js";
import { tree } from "./trees.js";

/** Local names, in any namespace: from a part to its whole, and from a whole to its part. */
const PAIRS = [
  ["owner", "ownedElement"],
  ["broader", "narrower"],
  ["isPartOf", "hasPart"],
  ["partOf", "hasPart"],
  ["part_of", "has_part"],
  ["isDirectPartOf", "hasDirectPart"],
  ["BFO_0000050", "BFO_0000051"],
  ["isContainedIn", "contains"],
  ["containedIn", "contains"],
  ["containedInPlace", "containsPlace"],
  ["subOrganizationOf", "hasSubOrganization"],
  ["parent", "child"],
  ["hasParent", "hasChild"],
  ["specializationOf"],
  ["organizedUnder"],
];
/** A sample may miss these, so they are also looked up. */
const WELL_KNOWN = [
  ["https://www.omg.org/spec/SysML#", "owner", "ownedElement"],
  ["http://www.w3.org/2004/02/skos/core#", "broader", "narrower"],
  ["http://purl.org/dc/terms/", "isPartOf", "hasPart"],
  ["http://purl.obolibrary.org/obo/", "BFO_0000050", "BFO_0000051"],
].flatMap(([namespace, ...names]) => names.map((name) => `<${namespace}${name}>`));

const MOST_TRIPLES_READ = 20_000;
const SAMPLE = 2_000;
const NAMESPACES_TRIED = 4;
const MOST_LINKS_LOADED = 2_000;
const ANOTHER = "another";

/** `up` and `down` come from the page's address. Without them, the property that most looks like containment. */
export async function containment(reading, { up, down }, isIdle) {
  let isComplete = reading.summary.triples <= MOST_TRIPLES_READ;
  let uses = await (isComplete ? allLinks : sampledLinks)(reading);
  let chosen = up || down ? { up: up && iriTerm(up), down: down && iriTerm(down) } : likelyChoices(uses)[0];

  const [body, select] = [h("div"), h("select", { "aria-label": "Containment property", onchange: change })];
  const keyOf = (choice) => `${choice.up ?? ""} ${choice.down ?? ""}`;
  const short = (term) => reading.terms.short(term.slice(1, -1));

  function offer() {
    const option = (choice, text) => h("option", { value: keyOf(choice) }, text);
    const titled = (choice) => {
      const terms = [choice.up, choice.down].filter(Boolean);
      const used = terms.filter((term) => uses.has(term));
      return option(choice, (used.length > 0 ? used : terms).map(short).join(" and "));
    };
    const each = (label, side) =>
      h(
        "optgroup",
        { label },
        [...uses.keys()].map((term) => option({ [side]: term }, short(term))),
      );
    fill(
      select,
      !chosen && h("option", { value: "", disabled: true }, "Choose a property"),
      likelyChoices(uses).map(titled),
      isComplete
        ? [each("From a part to its whole", "up"), each("From a whole to its parts", "down")]
        : h("option", { value: ANOTHER }, "List all properties…"),
    );
    const value = chosen ? keyOf(chosen) : "";
    if (![...select.options].some((offered) => offered.value === value)) select.prepend(titled(chosen));
    select.value = value;
  }

  async function draw(isWhole) {
    if (!chosen) {
      const where = isComplete ? "" : " in a sample of this model";
      return empty(`No property${where} looks like containment. Choose one to see its tree.`);
    }
    const queried = new Queried(reading, chosen);
    const links = (uses.get(chosen.up) ?? 0) + (uses.get(chosen.down) ?? 0);
    const isLoaded = isWhole || (isComplete && links <= MOST_LINKS_LOADED);
    const notes = (_, sizes) => (term) =>
      sizes.get(term) > 0 && h("span.tally.quiet", { title: "Directly below it" }, count(sizes.get(term)));
    const hierarchy = isLoaded ? await queried.whole() : queried;
    const drawn = await tree(reading, hierarchy, keyOf(chosen), notes, isIdle);
    return [
      drawn || empty(isLoaded ? "This property links no elements." : "No element is at the top."),
      !isLoaded &&
        h(
          "p.fine.quiet",
          {},
          "Elements that only contain each other have no top. ",
          button("Look for such cycles", () => redraw(() => draw(true)), { class: "small" }),
        ),
    ];
  }

  let latest;
  async function redraw(content) {
    body.ariaBusy = "true";
    const drawing = (latest = content().catch(failedRequest));
    const drawn = await drawing;
    if (drawing === latest) fill(body, drawn).ariaBusy = "false";
  }

  async function listAll() {
    try {
      [uses, isComplete] = [await allLinks(reading), true];
      chosen ??= likelyChoices(uses)[0];
    } finally {
      offer();
    }
    select.focus();
    return draw();
  }

  function change() {
    if (select.value === ANOTHER) return redraw(listAll);
    const [up, down] = select.value.split(" ").map((term) => term || undefined);
    chosen = { up, down };
    const address = { at: reading.version, up: up?.slice(1, -1), down: down?.slice(1, -1) };
    replaceAddress(reading.repo.link("overview", address));
    return redraw(draw);
  }

  offer();
  fill(body, await draw().catch(failedPart));
  return { control: (chosen || uses.size > 0 || !isComplete) && select, body, isChosen: Boolean(chosen) };
}

/** How often each property links two elements, the most used first. The store must read every triple. */
const allLinks = (reading) => linkCounts(reading, reading.inEachGraph("?s ?p ?o"));

/** The same for a sample. A store may give it in the order of an index, so likely names are also looked up. */
async function sampledLinks(reading) {
  const first = (predicate, limit) =>
    `{ SELECT ${predicate === "?p" ? "?p" : `(${predicate} AS ?p)`} ?o {
      ${reading.inEachGraph(`?s ${predicate} ?o`)} } LIMIT ${limit} }`;
  // In a model of many graphs, EXISTS would take the embedded store minutes.
  const lookups = (terms) => terms.map((term) => first(term, 1)).join(" UNION ");
  const uses = await linkCounts(reading, `${first("?p", SAMPLE)} UNION ${lookups(WELL_KNOWN)}`);
  if (likelyChoices(uses).length > 0) return uses;
  const namespaces = [...uses.keys()].map(namespaceOf).concat(reading.terms.prefixes.map(([, iri]) => iri));
  const own = [...new Set(namespaces)].filter((iri) => !iri.startsWith("http://www.w3.org/"));
  const names = [...new Set(PAIRS.flat())];
  const likely = own.slice(0, NAMESPACES_TRIED).flatMap((iri) => names.map((name) => `<${iri}${name}>`));
  return likely.length > 0 ? linkCounts(reading, lookups(likely)) : uses;
}

async function linkCounts(reading, pattern) {
  const rows = await reading.select(
    `SELECT ?p (COUNT(*) AS ?n) { ${pattern} FILTER(!isLiteral(?o)) } GROUP BY ?p ORDER BY DESC(?n) ?p`,
  );
  return new Map(rows.filter((row) => row.p).map(({ p, n }) => [termOf(p), Number(n.value)]));
}

const namespaceOf = (term) => term.slice(1, term.lastIndexOf(localName(term)));

/** A model may state a link from either end, so a choice has both properties of a pair. */
function likelyChoices(uses) {
  const choices = [];
  for (const term of uses.keys()) {
    if (choices.some(({ up, down }) => term === up || term === down)) continue;
    const name = localName(term);
    const sibling = (other) => other && `<${namespaceOf(term)}${other}>`;
    const pairs = PAIRS.filter((pair) => pair.includes(name)).map((pair) => pair.map(sibling));
    const [up, down] = pairs.find(([first]) => uses.has(first)) ?? pairs[0] ?? [];
    if (up) choices.push({ up, down });
  }
  return choices;
}
