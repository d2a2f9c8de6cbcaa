// What belongs at the cursor, judged from the tokens before it.

import { OWL, RDF, RDFS, SH } from "../terms.js";
import { CLOSING, OPENING } from "./sparql.js";

const OBJECTS = new Map(
  Object.entries({
    class: [
      `${RDF}type`,
      ...["subClassOf", "domain", "range"].map((name) => RDFS + name),
      ...["equivalentClass", "disjointWith", "onClass", "someValuesFrom", "allValuesFrom"].map(
        (name) => OWL + name,
      ),
      ...["class", "targetClass"].map((name) => SH + name),
    ],
    property: [
      `${RDFS}subPropertyOf`,
      `${OWL}onProperty`,
      `${OWL}inverseOf`,
      `${OWL}equivalentProperty`,
      `${SH}path`,
    ],
  }).flatMap(([kind, predicates]) => predicates.map((predicate) => [predicate, kind])),
);
/** What follows one of these is no triple, until its brackets close. */
const CLAUSES = new Set(
  "FILTER BIND VALUES GRAPH SERVICE OPTIONAL MINUS UNION SELECT GROUP ORDER HAVING".split(" "),
);
const AFTER_TERM = { subject: "predicate", predicate: "object", object: "end" };
const AFTER_MARK = { ".": "subject", ";": "predicate", ",": "object" };

/**
 * `slot` is subject, predicate, object or end within triples, and otherwise declaration, datatype or other.
 * `wanted` is class or property, if only one of them would fit.
 */
export function placeAfter(tokens, prefixes) {
  const last = tokens.at(-1);
  if (last?.keyword === "PREFIX") return { slot: "declaration" };
  if (last?.text === "^^") return { slot: "datatype" };
  const frames = [{ slot: "other" }];
  for (const token of tokens) step(frames, token);
  const { slot, verb } = frames.at(-1);
  if (slot === "predicate") return { slot, wanted: "property" };
  return { slot, wanted: slot === "object" ? OBJECTS.get(iriOf(verb, prefixes)) : undefined };
}

/** There is a frame for each open bracket. */
function step(frames, token) {
  const [frame, { kind, text, keyword }] = [frames.at(-1), token];
  if (OPENING.has(text)) frames.push({ opener: text, ...inside(frame, text) });
  else if (CLOSING.has(text) && frames.length > 1) leave(frames.pop(), frames.at(-1));
  else if (CLAUSES.has(keyword)) Object.assign(frame, { slot: "other", keyword });
  else if (frame.slot === "other") return;
  else if (kind !== "mark") pass(frame, token);
  else if (text in AFTER_MARK) frame.slot = AFTER_MARK[text];
  else if (frame.slot === "object" && "/|".includes(text)) frame.slot = "predicate";
  else if (frame.slot === "predicate" && text === "^") frame.isInverse = true;
}

function inside({ slot, keyword }, opener) {
  if (opener === "(") return { slot: slot === "predicate" ? slot : "other" };
  if (opener === "[" || opener === "{|") return { slot: "predicate" };
  return { slot: opener === "{" && keyword === "VALUES" ? "other" : "subject" };
}

function leave({ opener, verb }, frame) {
  const endsClause = opener === "{" || ["FILTER", "BIND"].includes(frame.keyword);
  if (endsClause && frame.opener === "{") Object.assign(frame, { slot: "subject", keyword: null });
  else pass(frame, verb);
}

function pass(frame, token) {
  if (frame.slot === "predicate")
    Object.assign(frame, { verb: frame.isInverse ? null : token, isInverse: false });
  frame.slot = AFTER_TERM[frame.slot] ?? frame.slot;
}

function iriOf(token, prefixes) {
  if (token?.text === "a") return `${RDF}type`;
  if (token?.kind === "name") return prefixes.split(token.text).join("");
  return token?.text.slice(1, -1);
}
