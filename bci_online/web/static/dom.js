export const byId = (id) => document.getElementById(id);

// Text always goes in as text, never as markup. `content` is a string, or a list of strings and elements.
export function element(tag, content = "", className = "", properties = {}) {
  const made = Object.assign(document.createElement(tag), { className }, properties);
  made.append(...[content].flat());
  return made;
}

// Unchanged text is left alone, so that it can be selected and is not read aloud again.
export function setText(id, text) {
  if (byId(id).textContent !== String(text)) byId(id).textContent = text;
}

export function showText(id, text) {
  setText(id, text || "");
  byId(id).hidden = !text;
}

// Rebuilds a list only when `key` changes, so that a button stays under the pointer and keeps the focus.
export function fill(id, key, makeChildren) {
  const holder = byId(id);
  if (holder.drawnFor === JSON.stringify(key)) return;
  holder.drawnFor = JSON.stringify(key);
  const focused = holder.contains(document.activeElement) && document.activeElement.dataset.key;
  holder.replaceChildren(...makeChildren());
  if (focused) [...holder.querySelectorAll("[data-key]")].find((child) => child.dataset.key === focused)?.focus();
}

export function keyed(key, made) {
  made.dataset.key = key;
  return made;
}

export const percent = (share) => `${Math.round(100 * share)} %`;
export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
export const seconds = () => performance.now() / 1000;
