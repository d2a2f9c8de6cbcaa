// What the editor offers for the word at the cursor.

import { XSD } from "../terms.js";
import { placeAfter } from "./places.js";
import { FUNCTIONS, KEYWORDS, OPEN_IRI, Prefixes, UPDATE_KEYWORDS, tokensOf } from "./sparql.js";
import { folded } from "./vocabulary.js";

const MOST_OFFERED = 100;
const LONGEST_LABEL = 80;
const DATATYPES = "string integer decimal double float boolean date dateTime time duration anyURI".split(" ");
const IN_TRIPLES = ["FILTER", "OPTIONAL", "BIND", "VALUES", "GRAPH", "MINUS", "UNION", "SELECT"];

/** A source for CodeMirror. `chosen` gives the version's `prefixes`, its `vocabulary`, and `mayUpdate`. */
export const completions = (chosen) => async (context) => {
  const source = context.state.doc.toString();
  const tokens = [...tokensOf(source)];
  const word = wordAt(context, tokens);
  if (!word) return null;
  const version = await chosen();
  if (version.failure) return null;
  const before = tokens.filter(({ kind, to }) => to <= word.from && kind !== "comment");
  const prefixes = new Prefixes(version.prefixes, before);
  const place = placeAfter(before, prefixes);
  if (!word.typed && !context.explicit && !(place.wanted === "class" && context.matchBefore(/ /)))
    return null;

  const options = await optionsFor(word, place, prefixes, version, tokens);
  // With nothing left to add, a list would only swallow the next Enter.
  if (!context.explicit && options.every(({ label, apply }) => (apply ?? label) === word.typed)) return null;
  options.sort((a, b) => (b.label === word.typed) - (a.label === word.typed));
  return { from: word.from, to: word.to, options: options.slice(0, MOST_OFFERED), filter: false };
};

/** What a choice would replace, and how much of it is before the cursor. Null where nothing is offered. */
function wordAt(context, tokens) {
  const { pos, state, explicit: isAsked } = context;
  const word = (kind, from, to = pos) => ({ kind, from, to, isAsked, typed: state.sliceDoc(from, pos) });
  const token = tokens.find(({ from, to }) => from < pos && pos <= to);
  if (token?.kind === "iri") return pos < token.to ? word("iri", token.from, token.to) : null;
  const opened = context.matchBefore(OPEN_IRI);
  // `?a <b` compares, so an IRI counts as begun only once it has a scheme.
  if (opened && /^<[a-z][a-z0-9+.-]*:/i.test(opened.text) && tokens.some(({ from }) => from === opened.from))
    return word("iri", opened.from);
  if (!token) return word("none", pos);
  if (["name", "word", "variable"].includes(token.kind)) return word(token.kind, token.from, token.to);
  if (token.kind !== "mark") return null;
  // Straight after a name, `?` makes a step of a path optional.
  const isVariable = /^[?$]$/.test(token.text) && !context.matchBefore(/[^\s({[,;=<!&|+*/-]\?/);
  return isVariable ? word("variable", token.from) : word("none", pos);
}

async function optionsFor(word, { slot, wanted }, prefixes, version, tokens) {
  const begun = (options) =>
    options.filter(({ label }) => label.toLowerCase().startsWith(word.typed.toLowerCase()));
  const declared = [...prefixes.namespaces].map(([name, iri]) => ({
    label: `${name}:`,
    detail: iri,
    type: "prefix",
  }));
  if (slot === "declaration") {
    if (tokens.find(({ from }) => from >= word.to)?.kind === "iri") return [];
    return begun(declared).map((option) => ({ ...option, apply: `${option.label} <${option.detail}>` }));
  }
  if (word.kind === "variable") return begun(variables(word, tokens));

  const isBare = word.kind === "word" || word.kind === "none";
  const [rank, preferred] = [ranking(word, prefixes), word.kind === "name" && word.typed.split(":")[0]];
  const offered = (terms, type) =>
    terms.map((term) => ({ label: prefixes.spell(term.iri, preferred), type, ...rank(term) }));
  if (slot === "datatype")
    return offered(DATATYPES.map((name) => ({ iri: XSD + name, labels: [] })).filter(rank), "datatype");

  const kinds = wanted ? [wanted] : isBare || slot === "end" ? [] : ["class", "property"];
  const sought = folded(word.kind === "name" ? prefixes.split(word.typed)[1] : localName(word.typed));
  const others = isBare ? begun([...keywords(slot, wanted, version.mayUpdate), ...declared]) : [];
  const isEnough = (terms) => !wanted || (!word.isAsked && terms.length + others.length > 0);
  const found = await Promise.all(
    kinds.map(async (kind) => offered(await version.vocabulary.find(kind, sought, rank, isEnough), kind)),
  );
  const terms = found.flat().sort((a, b) => a.order - b.order || a.label.localeCompare(b.label));
  return word.typed ? [...others, ...terms] : [...terms, ...others, ...variables(word, tokens)];
}

function variables(word, tokens) {
  const sign = word.typed.startsWith("$") ? "$" : "?";
  const others = tokens.filter(({ kind, from }) => kind === "variable" && from !== word.from);
  return [...new Set(others.map(({ text }) => sign + text.slice(1)))].map((label) => ({
    label,
    type: "variable",
  }));
}

function keywords(slot, wanted, mayUpdate) {
  const options = (type, labels) => labels.map((label) => ({ label, type }));
  if (slot === "predicate") return options("keyword", ["a"]);
  if (slot === "object") return options("keyword", wanted ? [] : ["true", "false"]);
  if (slot !== "other") return options("keyword", [...IN_TRIPLES, "WHERE", "ORDER", "GROUP", "LIMIT"]);
  const updating = UPDATE_KEYWORDS.filter((keyword) => mayUpdate && keyword !== "LOAD");
  return [...options("keyword", [...KEYWORDS, ...updating]), ...options("function", FUNCTIONS)];
}

const localName = (iri) => iri.slice(Math.max(...["/", "#", ":"].map((end) => iri.lastIndexOf(end))) + 1);

/** Gives a term's `order` and the label to show, or null if the term does not fit what is typed. */
function ranking({ kind, typed }, prefixes) {
  const [start, rest] =
    kind === "name" ? prefixes.split(typed) : kind === "iri" ? [typed.slice(1), ""] : ["", typed];
  const sought = folded(rest);
  const nearness = (key) =>
    key === sought ? 0 : key.startsWith(sought) ? 1 : key.includes(sought) ? 2 : Infinity;
  return ({ iri, labels, isUsed }) => {
    if (start === undefined || !iri.startsWith(start)) return null;
    const name = folded(start ? iri.slice(start.length) : localName(iri));
    const best = Math.min(nearness(name), ...labels.map(({ key }) => nearness(key)));
    if (best === Infinity) return null;
    const fitting = nearness(name) === best ? labels : labels.filter(({ key }) => nearness(key) === best);
    const label = inUsersLanguage(fitting);
    return {
      order: 2 * best + !isUsed,
      detail: label?.key === name ? "" : label?.text.slice(0, LONGEST_LABEL),
    };
  };
}

function inUsersLanguage(labels) {
  const base = (language) => language.split("-")[0].toLowerCase();
  const languages = [...navigator.languages.map(base), "", "en"];
  return (
    languages.flatMap((each) => labels.filter(({ language }) => base(language) === each))[0] ?? labels[0]
  );
}
