// Asking one version many things. Every answer is of the same commit, even if the branch moves meanwhile.

import { RESULTS } from "./api.js";
import { button, h, problem } from "./dom.js";
import { commitVersion, versionName } from "./parts.js";
import { Terms, isIri, literalOf, localName, termOf } from "./terms.js";

const ATTEMPTS = 4;
/** The local names of the properties that name an element, the best first. */
const NAMING = ["prefLabel", "label", "declaredName", "name", "title"];

class Moved extends Error {
  hint = "This view shows a single commit, and you may read only the newest.";
}

/** Draws a page, and starts again if it could not be read at one commit. */
export async function atOneCommit(repo, version, signal, draw) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await draw(await new Reading(repo, version, signal).open());
    } catch (error) {
      if (!(error instanceof Moved) || attempt === ATTEMPTS) throw error;
    }
  }
}

/** For a part of a page that is being drawn. The other parts still show. */
export function failedPart(error) {
  if (error instanceof Moved) throw error;
  return problem(error);
}

/** For what was asked of a page that is already there. */
export function failedRequest(error) {
  const drawn = problem(error);
  if (error instanceof Moved)
    drawn.append(
      h(
        "p",
        {},
        button("Show the newest", () => dispatchEvent(new Event("hashchange"))),
      ),
    );
  return drawn;
}

class Reading {
  #source;
  #labels = new Map();
  #graphVariables = 0;

  constructor(repo, version, signal) {
    Object.assign(this, { repo, version, signal });
    this.#source = version;
  }

  /** An archived repo has prefixes and a log, but no summary. Then `refusal` says why. */
  async open() {
    this.summary = await this.get("/summary").catch((error) => void (this.refusal = error));
    this.hasGraphs = this.summary?.in_named_graphs > 0;
    const { prefixes } = await this.get("/namespaces");
    this.terms = new Terms(this.repo, this.version, prefixes, this.#labels);
    return this;
  }

  get(path, parameters) {
    const { repo, signal } = this;
    return this.#json((version) => repo.send("GET", repo.at(version) + path, { parameters, signal }));
  }

  async select(text) {
    return (await this.#query(text)).results.bindings;
  }

  async ask(text) {
    return (await this.#query(text)).boolean;
  }

  /** The pattern in the default graph or in any named one, whose name is bound to `graph`. */
  inEachGraph(pattern, graph = `?graph${this.#graphVariables++}`) {
    // With no named graphs, GRAPH would match the default one again.
    return this.hasGraphs ? `{ ${pattern} } UNION { GRAPH ${graph} { ${pattern} } }` : pattern;
  }

  /** Its `text`, and any `dir`. Only of a term that was given to `loadLabels` or `noteLabel`. */
  label(term) {
    return this.#labels.get(term);
  }

  async loadLabels(terms) {
    const wanted = [...new Set(terms)].filter((term) => isIri(term) && !this.#labels.has(term));
    if (wanted.length === 0) return;
    const rows = await this.select(
      `SELECT ?s ?p ?text { ${this.inEachGraph(`VALUES ?s { ${wanted.join(" ")} } ?s ?p ?text`)}
        FILTER(isLiteral(?text) && REGEX(STR(?p), "[/#:](${NAMING.join("|")})$")) }`,
    );
    const bySubject = Map.groupBy(rows, ({ s }) => termOf(s));
    const triple = ({ p, text }) => ({ predicate: termOf(p), object: termOf(text) });
    for (const term of wanted) this.noteLabel(term, (bySubject.get(term) ?? []).map(triple));
  }

  /** From the term's own triples. A query cannot name a blank node, so this is the only way for one. */
  noteLabel(term, triples) {
    this.#labels.set(term, bestLabel(triples));
  }

  async #query(text) {
    if (this.refusal) throw this.refusal;
    return this.#json((version) => this.repo.query(version, text, RESULTS, this.signal));
  }

  async #json(request) {
    const source = this.#source;
    const reply = await request(source);
    const commit = reply.headers.get("MMS-Commit");
    if (commit === (this.commit ??= commit)) return reply.json();
    await reply.body.cancel();
    if (source !== this.version || !this.repo.may("read-history"))
      throw new Moved(`${versionName(this.version)} has changed since this view was opened`);
    this.#source = commitVersion(this.commit);
    return this.#json(request);
  }
}

/** In the reader's language if there is one, else in none or in English. */
function bestLabel(triples) {
  const languages = [...navigator.languages.map((tag) => tag.split("-")[0]), "", "en"];
  const rank = ({ naming, lang }) => {
    const place = languages.indexOf(lang.split("-")[0]);
    return (place < 0 ? languages.length : place) * NAMING.length + naming;
  };
  const [best] = triples
    .filter(({ object }) => object.startsWith('"'))
    .map(({ predicate, object }) => ({ naming: NAMING.indexOf(localName(predicate)), ...literalOf(object) }))
    .filter(({ naming, text }) => naming >= 0 && text.trim())
    .sort((a, b) => rank(a) - rank(b) || (a.text < b.text ? -1 : 1));
  return best && { text: best.text.slice(0, 200), dir: best.dir };
}
