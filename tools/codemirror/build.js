// Writes the bundle and its licences to mms/ui/codemirror/. In this folder: npm ci && npm run build

import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const TARGET = "../../mms/ui/codemirror";

const { metafile } = await build({
  entryPoints: ["exports.js"],
  outfile: `${TARGET}/codemirror.min.js`,
  banner: {
    js: "// CodeMirror 6, built by tools/codemirror. LICENSE has each package's version and licence.",
  },
  bundle: true,
  format: "esm",
  metafile: true,
  minify: true,
  target: "es2022",
});

const [{ inputs }] = Object.values(metafile.outputs);
const folders = Object.keys(inputs).flatMap((path) => path.match(/.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
const notices = [...new Set(folders)].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  return `== ${name} ${version} (${license}) ==\n\n${readFileSync(`${folder}/LICENSE`, "utf8").trim()}\n`;
});
writeFileSync(`${TARGET}/LICENSE`, ["codemirror.min.js holds these packages.\n", ...notices].join("\n"));
