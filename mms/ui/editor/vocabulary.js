// A version's classes and properties. Each query is sent when it is first needed, and has a bound on its cost.

import { RESULTS, UNION } from "../api.js";
import { OWL, RDF, RDFS, SH } from "../terms.js";

const SAMPLED_TRIPLES = 20_000;
const MOST_ROWS = 10_000;
const MOST_FOUND = 500;
const MOST_SECONDS = 20;
const SHORTEST_SEARCH = 3;

const iris = (namespace, names) => names.split(" ").map((name) => `<${namespace}${name}>`);
const typed = (types) => types.map((type) => `?term a ${type}`);
const anyOf = (patterns) => patterns.map((pattern) => `{ ${pattern} }`).join(" UNION ");

const USED = { class: "?s a ?term", property: "?s ?term ?o" };
const DECLARED = {
  class: anyOf([
    ...typed([`<${RDFS}Class>`, `<${OWL}Class>`]),
    `?term <${RDFS}subClassOf> ?other`,
    ...[...iris(RDFS, "subClassOf domain"), `<${SH}targetClass>`].map((link) => `?other ${link} ?term`),
  ]),
  property: anyOf([
    ...typed([`<${RDF}Property>`, ...iris(OWL, "ObjectProperty DatatypeProperty AnnotationProperty")]),
    ...typed(iris(OWL, "FunctionalProperty InverseFunctionalProperty TransitiveProperty SymmetricProperty")),
    ...iris(RDFS, "subPropertyOf domain range").map((link) => `?term ${link} ?other`),
    ...[`<${RDFS}subPropertyOf>`, `<${SH}path>`].map((link) => `?other ${link} ?term`),
  ]),
};
const LABELS = [`<${RDFS}label>`, "<http://www.w3.org/2004/02/skos/core#prefLabel>"];

/** What two spellings of a name have in common: `hasPart`, `has_part` and "has part". */
export const folded = (text) => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

export class Vocabulary {
  constructor(repo, version, hasGraphs, signal) {
    Object.assign(this, { repo, version, signal, from: hasGraphs ? `FROM ${UNION}` : "" });
    this.known = { class: new Map(), property: new Map() };
    this.asked = new Map();
  }

  /**
   * The terms that `fits` accepts, each as `{ iri, labels, isUsed }`. `word` is what the user has typed, folded.
   * A sample may miss a rare term, so the whole model is read, once, if `isEnough` rejects what was found.
   */
  async find(kind, word, fits, isEnough) {
    const sample = `{ SELECT ?term { ${USED[kind]} } LIMIT ${SAMPLED_TRIPLES} }`;
    const [hasAllDeclared] = await Promise.all([
      this.once(`declared ${kind}`, () => this.learn(kind, DECLARED[kind])),
      this.once(`sampled ${kind}`, () => this.learn(kind, sample, { isUsed: true })),
    ]);
    const found = () => [...this.known[kind].values()].filter(fits);
    if (word.length < SHORTEST_SEARCH) return found();
    if (!hasAllDeclared) await this.search(kind, word);
    if (!isEnough(found()))
      await this.once(`used ${kind}`, () => this.learn(kind, USED[kind], { isUsed: true }));
    return found();
  }

  /** In an ontology that is too large to list. A whole answer for the start of a word holds for the rest of it. */
  async search(kind, word) {
    for (let length = SHORTEST_SEARCH; length < word.length; length++) {
      if (await this.asked.get(`search ${kind} ${word.slice(0, length)}`)) return;
    }
    const has = (text) => `CONTAINS(REPLACE(LCASE(STR(${text})), "[^\\\\p{L}\\\\p{N}]", ""), "${word}")`;
    const filter = `FILTER (${has("?term")} || ${has("?label")})`;
    await this.once(`search ${kind} ${word}`, () => this.learn(kind, DECLARED[kind], { filter }));
  }

  /** After a failure, completion goes on with what it has. Only what ran out of time is not tried again. */
  once(key, ask) {
    const failed = ({ code }) => {
      if (code !== "query-timeout") this.asked.delete(key);
      return false;
    };
    if (!this.asked.has(key)) this.asked.set(key, ask().catch(failed));
    return this.asked.get(key);
  }

  /** Whether it got every term that the pattern binds. */
  async learn(kind, pattern, { isUsed = false, filter = "" } = {}) {
    const [terms, most] = [`${pattern} FILTER isIRI(?term)`, filter ? MOST_FOUND : MOST_ROWS];
    const body = `SELECT ?term ?label ${this.from} {
      { SELECT DISTINCT ?term { ${terms} } ${filter ? "" : `LIMIT ${most}`} }
      OPTIONAL { ${anyOf(LABELS.map((label) => `?term ${label} ?label`))} }
      ${filter}
    } LIMIT ${most}`;
    const reply = await this.repo.send("POST", `${this.repo.at(this.version)}/query`, {
      body,
      parameters: { timeout: MOST_SECONDS },
      headers: { "Content-Type": "application/sparql-query", Accept: RESULTS },
      signal: this.signal,
    });
    const rows = (await reply.json()).results.bindings;
    for (const { term, label } of rows) {
      const entry = this.known[kind].get(term.value) ?? { iri: term.value, labels: [] };
      this.known[kind].set(entry.iri, entry);
      entry.isUsed ||= isUsed;
      if (label?.type === "literal" && !entry.labels.some(({ text }) => text === label.value))
        entry.labels.push({ text: label.value, key: folded(label.value), language: label["xml:lang"] ?? "" });
    }
    return rows.length < most;
  }
}
