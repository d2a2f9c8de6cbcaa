// What a version holds.

import { h } from "../dom.js";
import { versionName } from "../parts.js";

export async function overview(repo, { at = repo.usualVersion }) {
  return h("h1", {}, versionName(at));
}
