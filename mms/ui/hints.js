// What to tell a person after an error. The service's own hints are written for programs and commands too.

/** By the error's code. Each takes the place of the service's hint. */
const OWN = {
  unauthenticated: "Sign in again, and then repeat what you were doing.",
  "repo-archived":
    "It keeps its history, but cannot be queried or changed until an administrator brings it back.",
  "precondition-failed": "It has changed meanwhile. Reload the page, and try again.",
  "merge-conflict": "Nothing was changed. Preview the merge again, and choose a side for each conflict.",
  "shapes-violated": "Nothing was changed. Correct what breaks the branch's shapes, and try again.",
  "signatures-at-stake": "Nothing was changed. The signatures have to be removed first.",
  "bad-encoding": "Save the file as UTF-8.",
  "dataset-not-allowed": "An update names its graphs with USING.",
  "outcome-unknown": "The change was made whole or not at all. Look before you repeat it.",
  "query-timeout": "Narrow the query, or ask an administrator to allow more time.",
  "query-too-large": "Narrow what the query sorts, groups or joins, or ask an administrator for more memory.",
};

/** The hints of these codes vary with the cause. Each takes the place of a hint's sentences for programs. */
const IN_PART = {
  "not-found": "Check the name. It may also have been deleted.",
  forbidden: "The Access tab shows what you may do.",
  "bad-rdf": "Check the file, and what you chose under Into.",
  "unsupported-media-type": "Upload an RDF file, such as Turtle, TriG, N-Quads, JSON-LD or RDF/XML.",
  "not-acceptable": "Choose another format.",
  "branch-protected": "An administrator can end its protection.",
  corrupt: "Tell an administrator.",
};

const FOR_PROGRAMS =
  /`mms |`pretty`|`\/|\b(HTTP|curl|media type|an empty body|list what exists)\b|^Ask for one of/;

/** `code` and `hint` are those of the service's reply. */
export function hintFor({ code, hint = "" }) {
  if (Object.hasOwn(OWN, code)) return OWN[code];
  const sentences = hint.split(/(?<=[.?]) (?=[A-Z`])/);
  const fitting = sentences.filter((sentence) => !FOR_PROGRAMS.test(sentence));
  return fitting.length === sentences.length ? hint : [...fitting, IN_PART[code] ?? ""].join(" ").trim();
}
