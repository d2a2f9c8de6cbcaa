// Running a query, and drawing its answer.

import { RESULTS } from "../api.js";
import { button, counted, download, empty, h, table } from "../dom.js";
import { commitLink } from "../parts.js";
import { Terms, parse, termOf } from "../terms.js";

const MOST_BYTES = 30_000_000;

export async function answer(repo, { version, prefixes }, request, signal) {
  const started = performance.now();
  const reply = await repo
    .query(version, request.body, `${RESULTS}, application/n-triples`, signal)
    .catch(request.locate);
  const isGraph = !reply.headers.get("Content-Type").startsWith(RESULTS);
  const body = await textUpTo(reply, MOST_BYTES);
  const results = body === null || isGraph ? null : JSON.parse(body);
  const save = (name, { suffix, accept }) =>
    button(name, async () =>
      download(`${repo.id}.${suffix}`, await (await repo.query(version, request.body, accept)).blob()),
    );
  const formats = isGraph
    ? save("Turtle", { suffix: "ttl", accept: "text/turtle" })
    : [
        results?.results && button("CSV", () => download(`${repo.id}.csv`, csv(results))),
        save("JSON", { suffix: "json", accept: RESULTS }),
      ];
  const [summary, content] =
    body === null
      ? ["Too much to show here", null]
      : drawn(new Terms(repo, version, prefixes), results, body);
  const milliseconds = Math.round(performance.now() - started);
  return [
    h(
      "div.bar",
      {},
      h("h2", {}, summary),
      h("span.quiet", {}, `${milliseconds} ms, at `, commitLink(repo, reply.headers.get("MMS-Commit"))),
      h("div.actions.end", {}, h("span.quiet", {}, "Download"), formats),
    ),
    content,
  ];
}

function drawn(terms, results, body) {
  const cell = (term) => term && h("div.terms.cell", {}, terms.draw(term));
  if (results && !results.results) return [results.boolean ? "Yes" : "No", null];
  const names = results?.head.vars ?? ["subject", "predicate", "object"];
  const rows = results?.results.bindings ?? body.split("\n").filter(Boolean).map(parse);
  const draw = (row) =>
    names.map((name) => cell(Object.hasOwn(row, name) && (results ? termOf(row[name]) : row[name])));
  return [
    counted(rows.length, results ? "row" : "triple"),
    rows.length > 0 ? table(names, rows, draw, 100) : empty("Nothing matches."),
  ];
}

/** Null if it is longer. */
async function textUpTo(reply, most) {
  const [reader, chunks] = [reply.body.getReader(), []];
  for (let part; !(part = await reader.read()).done; chunks.push(part.value)) {
    if ((most -= part.value.length) < 0) return reader.cancel().then(() => null);
  }
  return new Blob(chunks).text();
}

/** For a spreadsheet, which would run text that starts like a formula. */
function csv({ head, results }) {
  const quoted = (text) => {
    const isFormula = /^\s*[=+\-@]|^[\t\r]/.test(text) && !/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text);
    return `"${isFormula ? "'" : ""}${text.replaceAll('"', '""')}"`;
  };
  const plain = (binding) => (binding?.type === "triple" ? termOf(binding) : (binding?.value ?? ""));
  const rows = [head.vars, ...results.bindings.map((row) => head.vars.map((name) => plain(row[name])))];
  return new Blob(["\ufeff", ...rows.map((row) => `${row.map(quoted).join(",")}\r\n`)], { type: "text/csv" });
}
