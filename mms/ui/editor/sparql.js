// The tokens of SPARQL 1.2, read from text that may be half written. Only the service judges what is valid.

const LETTER =
  "A-Za-z\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c\\u200d\\u2070-\\u218f" +
  "\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd\\u{10000}-\\u{effff}";
const FIRST = `${LETTER}_0-9`;
const LATER = `${FIRST}\\u00b7\\u0300-\\u036f\\u203f\\u2040`;
const ESCAPE = "%[0-9A-Fa-f]{2}|\\\\[_~.\\-!$&'()*+,;=/?#@%]";
const LOCAL = `(?:[${FIRST}:]|${ESCAPE})(?:\\.*(?:[${LATER}:\\-]|${ESCAPE}))*`;
const IN_IRI = '[^<>"{}|^`\\0- ]';

const longString = (q) => `${q}{3}(?:[^${q}\\\\]+|\\\\[^]?|${q}(?!${q}{2}))*(?:${q}{3})?`;
const shortString = (q) => `${q}(?:[^${q}\\\\\\n]+|\\\\.?)*${q}?`;

const KINDS = Object.entries({
  comment: "#[^\\n]*",
  iri: `<${IN_IRI}*>`,
  name: `(?:[${LETTER}](?:[${LATER}.\\-]{0,999}[${LATER}\\-])?)?:(?:${LOCAL})?`,
  variable: `[?$][${FIRST}][${LATER}]*`,
  string: [longString('"'), longString("'"), shortString('"'), shortString("'")].join("|"),
  number: "\\d+\\.\\d*[eE][+-]?\\d+|(?:\\d*\\.)?\\d+(?:[eE][+-]?\\d+)?",
  blank: `_:[${FIRST}](?:\\.*[${LATER}\\-])*`,
  language: "@[A-Za-z][A-Za-z0-9\\-]*",
  word: `[${LETTER}][${LATER}\\-]*`,
  mark: `<<(?!${IN_IRI}*>)\\(?|\\)?>>|\\{\\||\\|\\}|\\^\\^|[^ \\t\\n\\ufeff]`,
}).map(([kind, pattern]) => [kind, new RegExp(pattern, "uy")]);
const SPACE = /[ \t\n\ufeff]*/y;
const PLAIN_LOCAL = new RegExp(`^${LOCAL}$`, "u");

/** An IRI that has been begun and not closed, at the end of a text. */
export const OPEN_IRI = new RegExp(`<${IN_IRI}*$`, "u");

const words = (text) => text.trim().split(/\s+/);

export const UPDATE_KEYWORDS = words(`INSERT DELETE WITH CLEAR DROP CREATE ADD COPY MOVE LOAD`);
export const KEYWORDS = words(`
  SELECT CONSTRUCT DESCRIBE ASK WHERE PREFIX BASE VERSION DISTINCT REDUCED AS FROM NAMED GRAPH OPTIONAL UNION
  MINUS FILTER BIND VALUES UNDEF EXISTS NOT IN GROUP ORDER BY HAVING ASC DESC LIMIT OFFSET SEPARATOR DATA
  USING DEFAULT ALL SILENT TO true false`);
export const FUNCTIONS = words(`
  ABS AVG BNODE BOUND CEIL COALESCE CONCAT CONTAINS COUNT DATATYPE DAY ENCODE_FOR_URI FLOOR GROUP_CONCAT
  hasLANG hasLANGDIR HOURS IF IRI isBLANK isIRI isLITERAL isNUMERIC isTRIPLE isURI LANG LANGDIR LANGMATCHES
  LCASE MAX MD5 MIN MINUTES MONTH NOW OBJECT PREDICATE RAND REGEX REPLACE ROUND sameTerm SAMPLE SECONDS SHA1
  SHA256 SHA384 SHA512 STR STRAFTER STRBEFORE STRDT STRENDS STRLANG STRLANGDIR STRLEN STRSTARTS STRUUID
  SUBJECT SUBSTR SUM TIMEZONE TRIPLE TZ UCASE URI UUID YEAR`);

export const OPENING = new Set(["{", "(", "[", "{|", "<<", "<<("]);
export const CLOSING = new Set(["}", ")", "]", "|}", ">>", ")>>"]);

/** The first token at or after an offset, or null. A word's `keyword` is its text in capitals. */
export function tokenFrom(source, offset) {
  SPACE.lastIndex = offset;
  const from = offset + SPACE.exec(source)[0].length;
  for (const [kind, pattern] of KINDS) {
    pattern.lastIndex = from;
    const [text] = pattern.exec(source) ?? [];
    if (text)
      return { kind, text, from, to: from + text.length, keyword: kind === "word" && text.toUpperCase() };
  }
  return null;
}

export function* tokensOf(source) {
  for (let token = tokenFrom(source, 0); token; token = tokenFrom(source, token.to)) yield token;
}

/** By the first word after the declarations. */
export function isUpdate(source) {
  for (const { keyword } of tokensOf(source)) {
    if (keyword && !["PREFIX", "BASE", "VERSION"].includes(keyword)) return UPDATE_KEYWORDS.includes(keyword);
  }
  return false;
}

/** The prefixes in force after some tokens. Their own declarations win over the version's. */
export class Prefixes {
  constructor(ofVersion, tokens) {
    this.namespaces = new Map(Object.entries(ofVersion));
    tokens.forEach(({ keyword }, n) => {
      if (keyword === "PREFIX" && tokens[n + 1]?.kind === "name" && tokens[n + 2]?.kind === "iri")
        this.namespaces.set(tokens[n + 1].text.slice(0, -1), tokens[n + 2].text.slice(1, -1));
    });
    // A relative namespace depends on BASE, so it is never used to shorten.
    this.longestFirst = [...this.namespaces]
      .filter(([, namespace]) => /^[a-z][a-z0-9+.-]*:/i.test(namespace))
      .sort(([, a], [, b]) => b.length - a.length);
  }

  /** A prefixed name's namespace, which is undefined if the prefix is unknown, and the rest. */
  split(name) {
    const colon = name.indexOf(":");
    return [this.namespaces.get(name.slice(0, colon)), name.slice(colon + 1).replaceAll("\\", "")];
  }

  /** As a prefixed name where the grammar allows it, and otherwise in full. */
  spell(iri, preferred) {
    const fitting = this.longestFirst.filter(
      ([, namespace]) => iri.startsWith(namespace) && PLAIN_LOCAL.test(iri.slice(namespace.length)),
    );
    const [prefix, namespace] = fitting.find(([name]) => name === preferred) ?? fitting[0] ?? [];
    return namespace ? `${prefix}:${iri.slice(namespace.length)}` : `<${iri}>`;
  }
}
