// Makes elements. Text only ever goes in as text, because a cube's titles and labels can hold anything.

export const byId = (id) => document.getElementById(id);

export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function setOptions(select, options, chosen) {
  // An open list would close if its options were replaced, even by the same ones.
  const signature = JSON.stringify(options);
  if (select.dataset.options !== signature) {
    select.dataset.options = signature;
    select.replaceChildren(...options.map(([value, text]) => element("option", { value }, text)));
  }
  select.value = chosen;
}

export function setParagraphs(parent, texts, attributes = {}) {
  parent.replaceChildren(...texts.map((text) => element("p", attributes, text)));
}

export function showPage(id) {
  for (const page of ["sign-in", "empty", "explore", "build"]) byId(page).hidden = page !== id;
  byId("to-explore").setAttribute("aria-current", id === "build" ? "false" : "page");
  byId("to-build").setAttribute("aria-current", id === "build" ? "page" : "false");
}

export function showProblem(text, mild = false) {
  Object.assign(byId("problem"), { textContent: text, hidden: !text }).classList.toggle("mild", mild);
}

let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), 3500);
}

export async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
    toast(confirmation);
  } catch {
    prompt("Copy this:", text); // Over plain HTTP, only localhost has a clipboard.
  }
}
