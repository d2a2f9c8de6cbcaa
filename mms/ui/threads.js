// The review threads on a commit or an element.

import { ask, button, confirm, empty, field, fill, form, h, moment, user } from "./dom.js";
import { clearText, keepingText } from "./memory.js";
import { commitLink, fetchedPages } from "./parts.js";

/** Null for someone who may read only a part of the repo. */
export async function threads(repo, topic, terms) {
  if (!repo.may("read")) return null;
  const levels = await levelsOf(repo);
  const isOwn = (post) => user(post.author) === repo.rights.user;
  const list = h("div");
  const load = async () =>
    fill(list, await fetchedPages(repo, "/threads", { ...topic, limit: 20 }, (post) => draw(post, false)));
  const textBox = () => h("textarea", { name: "contents", rows: 2, required: true });

  function draw(post, isBeneathOwn) {
    const isInOwn = isBeneathOwn || isOwn(post);
    const mayReply = levels.add === "yes" || (levels.add === "self" && isInOwn);
    const mayRemove = levels.remove === "yes" || (levels.remove === "self" && isOwn(post));
    const path = `/threads/${post.index}`;
    const reply = () =>
      ask(
        "Reply",
        "Post",
        async (values) => {
          await repo.post(path, values);
          await load();
        },
        field("Reply", textBox()),
      );
    const remove = () =>
      confirm(
        "Remove this post?",
        "Remove",
        async () => {
          await repo.send("DELETE", path);
          await load();
        },
        h("p", {}, "Its replies stay."),
      );
    return h(
      "article.post",
      {},
      h(
        "div.bar",
        {},
        h("strong", {}, user(post.author)),
        h("span.quiet", {}, moment(post.time)),
        post.signatures.length > 0 && h("span.badge", {}, "signed"),
        mayReply && button("Reply", reply, { class: "small" }),
        mayRemove && !post.removed && button("Remove", remove, { class: "small" }),
      ),
      h("div.text", {}, post.removed ? h("em.quiet", {}, "Removed") : post.contents.map(content)),
      post.replies.map((reply) => draw(reply, isInOwn)),
    );
  }

  function content({ text, mention, url, code, reference }) {
    if (mention) return h("strong", {}, ` @${mention} `);
    if (url)
      return /^(https?|mailto):/i.test(url) ? [" ", h("a", { href: url, rel: "noreferrer" }, url), " "] : url;
    if (code) return h("pre", {}, code.expression, code.output && h("div.quiet", {}, code.output));
    if (!reference) return text;
    return [
      " ",
      reference.commit && commitLink(repo, reference.commit),
      " ",
      reference.subject && terms.draw(`<${reference.subject}>`),
      reference.post && ` post ${reference.post}`,
    ];
  }

  const unsent = keepingText(textBox(), "comment", repo.name, topic);
  const start = form(
    async (values) => {
      await repo.post("/threads", { ...topic, ...values });
      clearText(unsent);
      await load();
    },
    field("Start a thread", unsent),
    h("div.actions", {}, h("button", {}, "Post")),
  );
  await load();
  const lead = levels.add !== "no" ? start : !list.querySelector(".post") && empty("There are no threads.");
  return h("section.review", {}, h("h2", {}, "Review"), lead, list);
}

/** How far the caller may add and remove posts: `no`, `self` or `yes`. */
async function levelsOf(repo) {
  if (repo.rights.user === null || repo.record.archived) return { add: "no", remove: "no" };
  const { add, remove } = await repo.get("/threads/rights");
  const isWriter = repo.may("commit") || repo.branchesTo("merge").length > 0;
  const role = repo.may("delete") ? "admin" : isWriter ? "writer" : "reader";
  return { add: add[role], remove: remove[role] };
}
