// The page that explores a cube.

import { showControls } from "./controls.js";
import { byId, copy, setOptions, setParagraphs, showPage, showProblem, toast } from "./dom.js";
import { dataPath, fetchResults, showResults } from "./results.js";
import { saveFile } from "./saving.js";
import { cubePath, hasToken, json, request, versioned } from "./service.js";
import { resolveView, viewParameters } from "./view.js";
import { withLabelTexts } from "./wording.js";

const MOST_RELOADS = 3;

let isOpen = false;
let wanted = new URLSearchParams();
let cube; // Its description, with its version.
let view; // What the controls say.
let shown; // What the results are of.
let notice = "";
let isLoading = false;
let isBehind = false;

/** `warning` stays above the results until the view is changed. */
export async function openExplorer(parameters, warning) {
  isOpen = true;
  wanted = parameters;
  cube = view = undefined;
  const cubes = await listCubes();
  if (!isOpen) return;
  const first = cubes.find((each) => !each.error);
  if (!wanted.has("cube") && !first) {
    setParagraphs(byId("unreadable"), cubes.map((each) => each.error), { class: "warning" });
    return showPage("empty");
  }
  if (!wanted.has("cube")) wanted.set("cube", first.name);
  byId("cube").value = wanted.get("cube");
  byId("choices").hidden = byId("results").hidden = true;
  showPage("explore");
  notice = warning;
  await refresh();
}

export function closeExplorer() {
  isOpen = false;
}

async function listCubes() {
  const cubes = await json("cubes");
  const options = cubes.map(({ name, error }) => [name, error ? `${name} (cannot be read)` : name]);
  setOptions(byId("cube"), options, wanted.get("cube"));
  return cubes;
}

function change(parameters) {
  if (!cube) return;
  for (const [name, value] of Object.entries(parameters)) wanted.set(name, value);
  notice = "";
  settleView();
  refresh();
}

function settleView() {
  view = resolveView(cube, wanted);
  if (view.misses.length) notice = `The cube is not as it was in this view. ${view.misses.join(" ")}`;
  wanted = viewParameters(view);
  byId("choices").hidden = false;
  showControls(view, change);
}

/** One load at a time, always of the latest view, so a late reply can never cover a newer one. */
async function refresh() {
  isBehind = true;
  if (isLoading) return;
  isLoading = true;
  byId("results").setAttribute("aria-busy", true);
  while (isBehind && isOpen) {
    isBehind = false;
    await load().catch((error) => {
      if (isBehind || !isOpen) return;
      byId("results").hidden = true;
      showProblem(error.message);
    });
  }
  isLoading = false;
  byId("results").setAttribute("aria-busy", false);
  if (isOpen) {
    byId("to-explore").href = `#${wanted}`;
    history.replaceState(null, "", `#${wanted}`);
  }
}

async function load() {
  if (!cube) await describe();
  for (let reloads = 0; view && reloads <= MOST_RELOADS; reloads++) {
    const asked = view;
    const results = await fetchResults(asked).catch((error) => ({ error }));
    if (!isOpen || asked.cube !== cube) return;
    if (results.isCurrent) {
      shown = asked;
      byId("results").hidden = false;
      showProblem(notice, true);
      return showResults(asked, results, change);
    }
    // A rebuild may have taken away the labels that were asked for, or changed what they mean.
    await describe();
    if (cube?.name !== asked.cube.name) return;
    if (cube !== asked.cube) toast("The cube has been rebuilt. This is the new version.");
    else if (results.error) throw results.error;
  }
  if (view) throw new Error("The cube keeps changing. Try again in a moment.");
}

async function describe() {
  const name = wanted.get("cube");
  const { data, version } = await versioned(cubePath(name));
  if (name !== wanted.get("cube") || version === cube?.version) return;
  cube = { ...withLabelTexts(data), version };
  settleView();
}

async function download({ format, twoWay }) {
  const asked = shown;
  const reply = await request(dataPath(asked, format, twoWay !== undefined));
  saveFile(await reply.blob(), asked, format === "netcdf" ? "nc" : format);
  refresh(); // If the cube was rebuilt, the page must catch up with the file.
}

byId("cube").onchange = ({ target }) => {
  history.pushState(null, "", `#${(wanted = new URLSearchParams({ cube: target.value }))}`);
  cube = view = undefined;
  notice = "";
  byId("choices").hidden = true;
  refresh();
};
for (const button of document.querySelectorAll("[data-format]")) {
  button.onclick = () => download(button.dataset).catch((error) => showProblem(error.message));
}
byId("copy-link").onclick = () => copy(new URL(`#${wanted}`, location).href, "Copied the link to this view.");
byId("copy-address").onclick = () => {
  const advice = hasToken() ? " Add &token= and the token to it." : "";
  copy(new URL(dataPath(shown, "csv"), location).href, `Copied the URL of these numbers as CSV.${advice}`);
};

// Cubes may have been built while the user was in another window.
addEventListener("focus", () => {
  if (isOpen && view) listCubes().then(refresh, () => {});
});
let width = innerWidth;
addEventListener("resize", () => {
  if (isOpen && view && width !== innerWidth) change({});
  width = innerWidth;
});
