// The review threads on a commit or an element.

import { ask, button, field, fill, form, h, moment, user } from "./dom.js";
import { commitLink, fetchedPages } from "./parts.js";

export async function threads(repo, topic, terms) {
  const list = h("div");
  const load = async () => fill(list, await fetchedPages(repo, "/threads", { ...topic, limit: 20 }, draw));
  const text = (label) => field(label, h("textarea", { name: "contents", rows: 2, required: true }));

  function draw(post) {
    const path = `/threads/${post.index}`;
    const reply = () =>
      ask(
        "Reply",
        "Post",
        async (values) => {
          await repo.post(path, values);
          await load();
        },
        text("Reply"),
      );
    const remove = () =>
      ask(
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
        button("Reply", reply, { class: "small" }),
        !post.removed && button("Remove", remove, { class: "small" }),
      ),
      h("div.text", {}, post.removed ? h("em.quiet", {}, "Removed") : post.contents.map(content)),
      post.replies.map(draw),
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

  const start = form(
    async (values) => {
      await repo.post("/threads", { ...topic, ...values });
      start.reset();
      await load();
    },
    text("Start a thread"),
    h("div.actions", {}, h("button", {}, "Post")),
  );
  await load();
  return h("section.review", {}, h("h2", {}, "Review"), start, list);
}
