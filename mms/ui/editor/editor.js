// The text box: CodeMirror, with SPARQL's colours, completion, and a mark for an error.

import * as cm from "../codemirror/codemirror.min.js";
import { h, withCode } from "../dom.js";
import { completions } from "./completion.js";
import { CLOSING, FUNCTIONS, KEYWORDS, OPENING, UPDATE_KEYWORDS, tokenFrom } from "./sparql.js";

const COLOURS = {
  comment: "comment",
  iri: "url",
  name: "url",
  variable: "variableName",
  string: "string",
  language: "string",
  number: "number",
  blank: "labelName",
  mark: "punctuation",
};
const RESERVED = new Set(
  ["A", ...KEYWORDS, ...UPDATE_KEYWORDS, ...FUNCTIONS].map((word) => word.toUpperCase()),
);

/** CodeMirror reads a line at a time, so `quotes` keeps those of a long string that is still open. */
const sparql = cm.StreamLanguage.define({
  startState: () => ({ quotes: "", depth: 0 }),
  token(stream, state) {
    if (!state.quotes && stream.eatSpace()) return null;
    const line = state.quotes + stream.string;
    const { kind, text, to, keyword } = tokenFrom(line, state.quotes ? 0 : stream.pos);
    stream.pos = to - state.quotes.length;
    // Only a string that is still open would take in the line's end.
    const goesOn = kind === "string" && stream.eol() && tokenFrom(`${text}\n`, 0).to > text.length;
    state.quotes = goesOn ? text.slice(0, 3) : "";
    state.depth = Math.max(0, state.depth + OPENING.has(text) - CLOSING.has(text));
    return RESERVED.has(keyword) ? "keyword" : COLOURS[kind];
  },
  indent: ({ quotes, depth }, after, { unit }) =>
    quotes ? null : unit * Math.max(0, depth - /^[})\]]/.test(after)),
  languageData: { commentTokens: { line: "#" }, indentOnInput: /^\s*[})\]]$/ },
});

/** Left to itself, Chromium would keep the replaced text's colour in a style attribute, which the policy forbids. */
function typeOverSelection({ inputType, data }, view) {
  if (inputType !== "insertText" || !data || view.state.selection.main.empty) return false;
  view.dispatch(view.state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
  return true;
}

export class Editor {
  /** `chosen` is as `completions` takes it, and `describedBy` is the id of the text that explains the keys. */
  constructor(parent, text, { chosen, describedBy, onRun, onEdit }) {
    const run = (view) => (cm.closeCompletion(view), onRun(), true);
    const extensions = [
      cm.EditorView.cspNonce.of(document.querySelector("link[nonce]").nonce),
      cm.EditorView.contentAttributes.of({ "aria-label": "Query", "aria-describedby": describedBy }),
      cm.EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
      cm.EditorView.lineWrapping,
      cm.EditorView.updateListener.of(({ docChanged }) => docChanged && onEdit()),
      cm.EditorState.transactionExtender.of(({ docChanged, startState }) =>
        docChanged && cm.diagnosticCount(startState) > 0 ? cm.setDiagnostics(startState, []) : null,
      ),
      cm.keymap.of([
        { key: "Ctrl-Enter", run },
        { key: "Meta-Enter", run },
        ...cm.defaultKeymap,
        ...cm.historyKeymap,
      ]),
      cm.autocompletion({
        override: [completions(chosen)],
        icons: false,
        activateOnCompletion: ({ type, apply }) => type === "prefix" && !apply,
        addToOptions: [{ position: 90, render: ({ type }) => h("span.kind", {}, type) }],
      }),
      cm.history(),
      cm.lineNumbers(),
      cm.highlightSpecialChars(),
      cm.bracketMatching(),
      cm.indentOnInput(),
      cm.syntaxHighlighting(cm.classHighlighter),
      sparql,
    ];
    this.view = new cm.EditorView({ parent, doc: text, extensions });
  }

  get text() {
    return this.view.state.doc.toString();
  }

  get isCompleting() {
    return cm.completionStatus(this.view.state) !== null;
  }

  /** Marks the token at an error's `offset`. Without an error, it takes the mark away. */
  mark(error, { reveal = false } = {}) {
    const { state } = this.view;
    if (error?.offset === undefined) return this.view.dispatch(cm.setDiagnostics(state, []));
    const from = error.offset;
    const to = Math.min(tokenFrom(this.text, from)?.to ?? from, state.doc.lineAt(from).to);
    const renderMessage = () => h("span", {}, withCode(error.message));
    this.view.dispatch(
      cm.setDiagnostics(state, [{ from, to, severity: "error", message: error.message, renderMessage }]),
      reveal ? { effects: cm.EditorView.scrollIntoView(from) } : {},
    );
  }

  destroy() {
    this.view.destroy();
  }
}
