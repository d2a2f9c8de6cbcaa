// Terms and triples, given as N-Quads text. An IRI links to its page here, and never to itself.

import { button, h } from "./dom.js";

export const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
export const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
export const OWL = "http://www.w3.org/2002/07/owl#";
export const SH = "http://www.w3.org/ns/shacl#";
export const XSD = "http://www.w3.org/2001/XMLSchema#";
// Only where Turtle would read the same datatype back, so that 1 is never a decimal.
const UNQUOTED = {
  [`^^<${XSD}integer>`]: /^[+-]?\d+$/,
  [`^^<${XSD}decimal>`]: /^[+-]?\d*\.\d+$/,
  [`^^<${XSD}double>`]: /^[+-]?(\d+\.?\d*|\.\d+)e[+-]?\d+$/i,
  [`^^<${XSD}boolean>`]: /^(true|false)$/,
};
const LONGEST_SHOWN = 1000;
const DEEPEST = 40;
const BIDI_CONTROL = /[\u202a-\u202e\u2066-\u2069]/;

export const REIFIES = `<${RDF}reifies>`;
export const TYPE = `<${RDF}type>`;
export const NIL = `<${RDF}nil>`;

export const isBlank = (term) => term.startsWith("_:");
export const isTripleTerm = (term) => term.startsWith("<<(");
export const isIri = (term) => term.startsWith("<") && !isTripleTerm(term);

/** The last part of an IRI. */
export function localName(term) {
  const iri = term.slice(1, -1);
  const end = iri.replace(/[/#:]$/, "");
  return end.slice(Math.max(...[..."/#:"].map((sign) => end.lastIndexOf(sign))) + 1) || iri;
}

/** For text from the page's address, before it goes into a query. */
export function iriTerm(text) {
  if (!/^[a-z][a-z\d+.-]*:[^\x00-\x20<>"{}|^`\\]*$/i.test(text))
    throw new Error(`"${text}" is not an absolute IRI`);
  return `<${text}>`;
}

/** From JSON, where an IRI has no brackets. */
export const termNamed = (name) => (isBlank(name) ? name : `<${name}>`);

/** `graph` is "" for the default graph. */
export function parse(line) {
  const [subject, predicate] = line.split(" ", 2);
  const rest = line.slice(subject.length + predicate.length + 2, -2);
  const space = rest.lastIndexOf(" ");
  const last = rest.slice(space + 1);
  // The last word of a literal has its closing quote.
  const isNamed = space > 0 && last !== ")>>" && !last.includes('"');
  const [object, graph] = isNamed ? [rest.slice(0, space), last] : [rest, ""];
  return { subject, predicate, object, graph, line };
}

export function partsOf(tripleTerm) {
  const { subject, predicate, object } = parse(`${tripleTerm.slice(4, -4)} .`);
  return [subject, predicate, object];
}

const leaves = (term) => (isTripleTerm(term) ? partsOf(term).flatMap(leaves) : [term]);

/** `suffix` is as written. `lang` is "" if it has none, and `dir` is there only if it is declared. */
export function literalOf(term) {
  const end = term.lastIndexOf('"') + 1;
  const [, lang = "", dir] = /^@(.+?)(?:--(ltr|rtl))?$/.exec(term.slice(end)) ?? [];
  return { text: JSON.parse(term.slice(0, end)), suffix: term.slice(end), lang, dir };
}

const squeezed = (text) => text.toLowerCase().replace(/[\s_-]/g, "");

/** From a binding of SPARQL's JSON results. */
export function termOf(binding) {
  if (binding.type === "uri") return `<${binding.value}>`;
  if (binding.type === "bnode") return `_:${binding.value}`;
  if (binding.type === "triple") {
    const { subject, predicate, object } = binding.value;
    return `<<( ${[subject, predicate, object].map(termOf).join(" ")} )>>`;
  }
  const suffix = binding["xml:lang"]
    ? `@${binding["xml:lang"]}${binding["its:dir"] ? `--${binding["its:dir"]}` : ""}`
    : binding.datatype
      ? `^^<${binding.datatype}>`
      : "";
  return JSON.stringify(binding.value) + suffix;
}

export class Terms {
  /** `labels` has those of a reading, by term. */
  constructor(repo, version, prefixes, labels = new Map()) {
    Object.assign(this, { repo, version, labels });
    this.prefixes = Object.entries(prefixes).sort(([, a], [, b]) => b.length - a.length);
  }

  /** With the version's own prefixes. */
  static async of(repo, version) {
    return new Terms(repo, version, await repo.prefixes(version));
  }

  short(iri) {
    const [name, namespace] =
      this.prefixes.find(([, start]) => iri.startsWith(start) && /^[^/#]+$/.test(iri.slice(start.length))) ??
      [];
    return namespace ? `${name}:${iri.slice(namespace.length)}` : iri;
  }

  /** To an element's page. */
  link(term) {
    return this.repo.link("element", { at: this.version, iri: term.slice(1, -1) });
  }

  /** A graph's name, which links to what the graph holds. */
  graph(term) {
    const iri = isBlank(term) ? term : term.slice(1, -1);
    const href = this.repo.link("graph", { at: this.version, iri });
    const text = isBlank(term) ? term.slice(0, 9) : iri ? this.short(iri) : "default graph";
    return h("a.graph", { href, title: iri || null }, text);
  }

  inGraph(term) {
    return h("span.quiet.where", {}, " in ", this.graph(term));
  }

  draw(term) {
    if (isBlank(term)) return h("span.quiet", { title: term }, term.slice(0, 9));
    if (isTripleTerm(term))
      return h(
        "span.triple",
        {},
        h("span.quiet", {}, "<<(\u00a0"),
        partsOf(term).map((part, n) => [n > 0 && " ", this.draw(part)]),
        h("span.quiet", {}, "\u00a0)>>"),
      );
    if (term.startsWith("<")) {
      const iri = term.slice(1, -1);
      return h("a.iri", { href: this.link(term), title: iri }, term === TYPE ? "a" : this.short(iri));
    }
    return this.literal(term, LONGEST_SHOWN);
  }

  /** The same, but by its label if that says more than its IRI, which then stands beside it. */
  labelled(term) {
    const { text, dir } = (isIri(term) && this.labels.get(term)) || {};
    if (!text || squeezed(text) === squeezed(localName(term))) return this.draw(term);
    const iri = term.slice(1, -1);
    return h(
      "span.labelled",
      {},
      h("a.label", { href: this.link(term), title: iri }, h("bdi", { dir }, text)),
      " ",
      h("span.id", {}, this.short(iri)),
    );
  }

  /** The rest of a long text appears on request. */
  literal(term, longest) {
    const { text, suffix, lang, dir } = literalOf(term);
    if (UNQUOTED[suffix]?.test(text)) return h("span.number", {}, text);
    const expand = () => drawn.replaceWith(this.literal(term, Infinity));
    const shown = [
      text.slice(0, longest),
      text.length > longest && button("…", expand, { class: "small", "aria-label": "Show the whole text" }),
    ];
    // In a box of its own, text wraps in its own direction, and no control character in it reaches outside.
    const quoted =
      dir || BIDI_CONTROL.test(shown[0])
        ? h("bdi.boxed", { lang: lang || null, dir }, '"', shown, '"')
        : ['"', h("bdi", {}, shown), '"'];
    const drawn = h("span.literal", {}, quoted, h("span.suffix.quiet", {}, this.suffix(term)));
    return drawn;
  }

  /** A literal's language or datatype. */
  suffix(term) {
    const suffix = term.slice(term.lastIndexOf('"') + 1);
    if (suffix === `^^<${XSD}string>`) return "";
    return suffix.startsWith("^^") ? `^^${this.short(suffix.slice(3, -1))}` : suffix;
  }
}

/** Some triples, with each blank node drawn inside the triple that leads to it, as Turtle would. */
export class Nested {
  /** Of a part of a graph, nothing is nested: a blank node would seem to have no more than is here. */
  constructor(lines, isWhole = true) {
    const triples = lines.map(parse);
    this.bySubject = Map.groupBy(triples, (triple) => triple.subject);
    const uses = Map.groupBy(triples, (triple) => triple.object);
    this.inner = new Set();
    // Drawn inside a triple, a node shows neither its label nor a graph of its own.
    const labelled = new Set(
      triples.flatMap(({ object, graph }) => (isTripleTerm(object) ? [graph, ...leaves(object)] : graph)),
    );
    const isInner = (node) =>
      isWhole &&
      isBlank(node) &&
      uses.get(node)?.length === 1 &&
      !labelled.has(node) &&
      this.bySubject.get(node)?.every(({ graph }) => graph === uses.get(node)[0].graph);
    // Only what a root leads to is drawn inside it, so a cycle stands on its own. A very deep chain starts anew.
    const pending = [...this.bySubject.keys()].filter((node) => !isInner(node)).map((node) => [node, 0]);
    for (const [node, depth] of pending) {
      for (const { predicate, object } of this.bySubject.get(node)) {
        if (!isInner(object)) continue;
        const below = depth + (predicate !== `<${RDF}rest>`);
        if (below <= DEEPEST) this.inner.add(object);
        pending.push([object, below <= DEEPEST ? below : 0]);
      }
    }
  }

  get roots() {
    return [...this.bySubject.keys()].filter((node) => !this.inner.has(node));
  }

  about(subject) {
    return this.inner.has(subject) ? [] : (this.bySubject.get(subject) ?? []);
  }

  /** A triple, and those that are drawn inside it. */
  within(triple) {
    const found = [triple];
    for (const { object } of found) if (this.inner.has(object)) found.push(...this.bySubject.get(object));
    return found;
  }

  draw(term, terms) {
    if (!this.inner.has(term)) return terms.labelled(term);
    const members = this.list(term);
    if (members)
      return h(
        "span",
        {},
        "(",
        h(
          "div.nested",
          {},
          members.map((member) => h("div", {}, this.draw(member, terms))),
        ),
        ")",
      );
    return h("span", {}, "[", this.drawProperties(this.bySubject.get(term), terms), "]");
  }

  drawProperties(triples, terms) {
    const row = ({ predicate, object }) => h("div", {}, terms.draw(predicate), " ", this.draw(object, terms));
    return h("div.nested", {}, triples.map(row));
  }

  list(head) {
    const members = [];
    for (let node = head; node !== NIL;) {
      const triples = this.inner.has(node) ? this.bySubject.get(node) : [];
      const [first, rest] = ["first", "rest"].map((name) =>
        triples.find((triple) => triple.predicate === `<${RDF}${name}>`),
      );
      if (triples.length !== 2 || !first || !rest) return null;
      members.push(first.object);
      node = rest.object;
    }
    return members;
  }
}
