// The assumptions behind the chosen variable that do not vary in the cube.

import { byId, element, setParagraphs } from "./dom.js";
import { contractOf } from "./statistics.js";
import { capitalised, exactText, spaced, withThousands } from "./wording.js";

/** Whether a parameter has a bearing on the variable. */
export function bearsOn({ cube, variable }, parameter) {
  const others = cube.variables.map(contractOf).filter((name) => name && name !== variable.contract);
  // In an older cube, only an option's long name says whose it is.
  const isOthers = others.some((name) => parameter.contract === name || parameter.long_name?.startsWith(`${name}: `));
  const alongOthers = (parameter.dims ?? []).some((name) => !variable.dims.includes(name));
  return !isOthers && !alongOthers && !variable.independent_of.includes(parameter.name);
}

export const ownFixed = (view) => view.cube.fixed.filter((each) => bearsOn(view, each));

export function showBasis(view) {
  const { cube, variable } = view;
  const entries = ownFixed(view).map((each) => {
    const source = cube.sources.find(({ label, name }) => label === each.value && name !== label);
    const meaning = (each.long_name ?? spaced(each.name)).replace(`${variable.contract}: `, "");
    return element(
      "div",
      {},
      element("dt", {}, capitalised(meaning) + (each.symbol ? `, ${each.symbol}` : "")),
      element("dd", {}, withThousands(each.value, exactText(each, each.value)) + (source ? ` (${source.name})` : "")),
    );
  });
  byId("basis").replaceChildren(...entries);
  const remarks = ownSources(view).filter((each) => each.note).map((each) => `${each.label}: ${each.note}`);
  setParagraphs(byId("cube-notes"), [...cube.notes, ...remarks]);
  byId("edit-spec").href = `#${new URLSearchParams({ page: "build", from: cube.name })}`;
}

/** All the tables and files but those that only other contracts use. */
function ownSources(view) {
  const { axes, fixed, dependent, sources } = view.cube;
  const parameters = [...axes.map((axis) => ({ ...axis, dims: [axis.name] })), ...fixed, ...dependent];
  return sources.filter(({ label }) => {
    const users = parameters.filter((each) => [each.values ?? each.value].flat(Infinity).includes(label));
    return !users.length || users.some((each) => bearsOn(view, each));
  });
}
