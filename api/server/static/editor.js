// The spec's text area, with line numbers and a mark on the line that an error concerns.

import { byId, element } from "./dom.js";

const area = byId("spec");
const gutter = byId("lines");

export const specText = () => area.value;

export function setSpec(text) {
  area.value = text;
  area.scrollTop = 0;
  numberLines();
}

export function numberLines() {
  const lines = area.value.split("\n").map((_, n) => element("span", {}, String(n + 1)));
  const all = document.createDocumentFragment();
  for (const line of lines) all.append(line);
  gutter.replaceChildren(all);
  gutter.scrollTop = area.scrollTop;
  area.removeAttribute("aria-invalid");
}

/** Mark the line and put the cursor there. Gives its number, or undefined if the error has no place. */
export function markError({ key, message }) {
  const lines = area.value.split("\n");
  const stated = message.match(/is not a valid spec: .*\bline (\d+)/s);
  const index = stated ? stated[1] - 1 : key ? lineOfKey(lines, key) : -1;
  if (!(index in lines)) return undefined;
  const line = gutter.children[index];
  line.className = "wrong";
  area.setAttribute("aria-invalid", true);
  const start = lines.slice(0, index).reduce((sum, text) => sum + text.length + 1, 0);
  area.setSelectionRange(start, start);
  area.focus({ preventScroll: true });
  area.scrollTop = line.offsetTop - area.clientHeight / 2;
  return index + 1;
}

/** The line that sets the key, or else the most of it: a missing key's section, or the range that holds a step. */
function lineOfKey(lines, key) {
  const dotted = (text) => text.split(".").map((part) => part.trim().replace(/^["']|["']$/g, "")).join(".");
  let section = "";
  const paths = lines.map((line) => {
    const heading = line.match(/^\s*\[([^\][,]+)\]\s*(#|$)/);
    if (heading) return (section = dotted(heading[1]));
    const name = line.match(/^([^=#[{]+)=/);
    return name ? [section, dotted(name[1])].filter(Boolean).join(".") : null;
  });
  for (const parts = key.split("."); parts.length; parts.pop()) {
    const index = paths.indexOf(parts.join("."));
    if (index >= 0) return index;
  }
  return -1;
}

area.oninput = numberLines;
area.onscroll = () => (gutter.scrollTop = area.scrollTop);
