// The editor's text as the service gets it: after a line that declares the version's prefixes.

const PLACE = /^line (\d+), column (\d+): /;

export class SparqlRequest {
  constructor(text, prefixes) {
    const declared = Object.entries(prefixes).map(([name, iri]) => `PREFIX ${name}: <${iri}> `);
    this.text = text;
    this.own = text.replace(/^\ufeff+/, "");
    this.body = `${declared.join("")}\n${this.own}`;
  }

  /** Throws an error again, with its line as the editor numbers it, and with its `offset` in the text. */
  locate = (error) => {
    const [, sentLine, column] = PLACE.exec(error.message) ?? [];
    const lines = this.own.split("\n").slice(0, sentLine - 1);
    if (lines.length > 0) {
      error.message = error.message.replace(PLACE, `line ${lines.length}, column ${column}: `);
      // The service counts characters, of which some take two of JavaScript's units.
      lines.push([...lines.pop()].slice(0, column - 1).join(""));
      error.offset = this.text.length - this.own.length + lines.join("\n").length;
    }
    throw error;
  };
}
