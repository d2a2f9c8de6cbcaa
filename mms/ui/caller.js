// Who uses the page, what they may do in the service as a whole, and how they sign in.

import { get, send, token } from "./api.js";
import { ask, field, form, h, notify, problem } from "./dom.js";
import { forget } from "./memory.js";

export class Caller {
  static async load() {
    return new Caller(await get("/rights"));
  }

  /** `user` is null for someone who reads what is public. The maps give the abilities on each name. */
  constructor({ user, groups, has_tokens, may, orgs, repos, collections }) {
    Object.assign(this, { user, groups, hasTokens: has_tokens, abilities: may });
    [this.orgs, this.repos, this.collections] = [orgs, repos, collections].map(
      (found) => new Map(Object.entries(found)),
    );
  }

  /** `scope` is `/`, an org, a repo or a collection. */
  may(ability, scope = "/") {
    const found = this.orgs.get(scope) ?? this.repos.get(scope) ?? this.collections.get(scope);
    return (scope === "/" ? this.abilities : (found ?? [])).includes(ability);
  }

  /** Every scope that `may` knows, the widest first. */
  get scopes() {
    return ["/", ...this.orgs.keys(), ...this.repos.keys(), ...this.collections.keys()];
  }

  orgsTo(ability) {
    return [...this.orgs.keys()].filter((org) => this.may(ability, org));
  }
}

export function withoutTokens({ hasTokens }) {
  return (
    !hasTokens &&
    h(
      "p.callout.warning",
      {},
      h("strong", {}, "This service runs without tokens. "),
      "Every caller is root and may do everything. Grants and groups are kept, and take effect once it is started with ",
      h("code", {}, "JWT_SECRET"),
      " or ",
      h("code", {}, "JWT_JWKS_URL"),
      ".",
    )
  );
}

/** For a user whose token is good, and whom no policy names. */
export function withoutRightsPage() {
  return h(
    "div.narrow",
    {},
    h("h1", {}, "Nothing is shared with you yet"),
    h(
      "p.quiet",
      {},
      "You are signed in. Ask an administrator to grant you access, and then reload this page.",
    ),
  );
}

export function signInPage(error) {
  return h(
    "div.narrow",
    {},
    h("h1", {}, "Sign in"),
    form(
      (values) => use(tokenIn(values)),
      tokenFields(),
      h("div.actions", {}, h("button.primary", {}, "Sign in")),
    ),
    error && problem(new Error(error.message)),
  );
}

/** For a reader of what is public, who keeps their page if they change their mind. */
export function signInDialog() {
  ask("Sign in", "Sign in", (values) => use(tokenIn(values)), tokenFields());
}

/** For a token that has expired. The page stays as it is, unless the new token is somebody else's. */
export function signInAgain(caller, done) {
  async function renew(values) {
    const text = tokenIn(values);
    const user = await userOf(text);
    if (user === null || user !== caller?.user) return use(text);
    token.set(text);
    notify("You are signed in again. Repeat what you were doing.");
    done?.();
  }
  ask("Sign in again", "Sign in", renew, tokenFields());
}

/** Null for a token that is good, but gives no rights. */
async function userOf(text) {
  try {
    const reply = await send("GET", "/rights", { headers: { Authorization: `Bearer ${text}` } });
    return (await reply.json()).user;
  } catch (error) {
    if (error.code === "forbidden") return null;
    throw new Error(error.message);
  }
}

export function signOut() {
  forget();
  use(null);
}

function tokenFields() {
  return [
    h("p.quiet", {}, "An administrator can make a token with ", h("code", {}, "mms token USER"), "."),
    field("Token", h("input", { name: "token", type: "password", required: true, autofocus: true })),
  ];
}

function tokenIn(values) {
  const text = values.token.trim().replace(/^Bearer\s+/i, "");
  if (!/^[\x21-\x7e]+$/.test(text)) throw new Error("This is not a token");
  return text;
}

function use(text) {
  token.set(text);
  dispatchEvent(new Event("caller-changed"));
}
