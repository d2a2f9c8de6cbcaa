// What the tab remembers of the pages that the user has left, so that Back finds them as they were.
//
// A page is always drawn anew from the service's answers. It then looks here for what the user did to it.

const STORED = "mms-kept ";
const TAKING_OVER = ["wheel", "keydown", "pointerdown"];

let kept = new Map();
let visit;

/** One value. Once the user has signed out, what a page still sets here is lost. */
export function memory(...names) {
  const [own, key] = [kept, JSON.stringify(names)];
  return { get: () => own.get(key), set: (value) => own.set(key, value) };
}

/** The same for this entry of the browser's history, so a link to the same page starts afresh. */
export const memoryOfVisit = (...names) => memory(visit, ...names);

/** The same for a text that outlasts a reload. `set` throws if the browser has no room for it. */
export function storedText(name) {
  return {
    get: () => sessionStorage.getItem(STORED + name),
    set(text) {
      sessionStorage.removeItem(STORED + name);
      sessionStorage.setItem(STORED + name, text);
    },
  };
}

/** Gives a field the text that it last had. */
export function keepingText(control, ...names) {
  const text = memory(...names);
  control.value = text.get() ?? "";
  control.addEventListener("input", () => text.set(control.value));
  return control;
}

export function clearText(control) {
  control.value = "";
  control.dispatchEvent(new Event("input"));
}

export function forget() {
  kept = new Map();
  for (const key of Object.keys(sessionStorage)) if (key.startsWith(STORED)) sessionStorage.removeItem(key);
}

/** What one user left is not for the next. */
export function keepFor(user) {
  const owner = storedText("user");
  if (![null, user].includes(owner.get())) forget();
  if (user !== null && owner.get() === null) owner.set(user);
}

/** Call it when the address has changed. */
export function beginVisit() {
  history.scrollRestoration = "manual";
  if (!history.state) history.replaceState(performance.timeOrigin + performance.now(), "");
  visit = history.state;
}

/** Changes the address, and stays on this visit. */
export const replaceAddress = (address) => history.replaceState(history.state, "", address);

/** Parts of a page arrive late, so the place is held until the user takes over or leaves. */
export function scrollBack(top, signal) {
  scrollTo(0, top);
  if (top === 0) return;
  const observer = new ResizeObserver(() => scrollTo(0, top));
  observer.observe(document.body);
  const stop = () => observer.disconnect();
  for (const name of TAKING_OVER) addEventListener(name, stop, { signal, passive: true });
  signal.addEventListener("abort", stop);
}
