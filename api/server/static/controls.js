// The choices beside the chart. Elements stay while their cube does, so that focus and a drag are never lost.

import { bearsOn } from "./basis.js";
import { byId, element, setOptions } from "./dom.js";
import { contractOf } from "./statistics.js";
import { inOrder, isNumeric } from "./view.js";
import { capitalised, labelName, labelText, setting, spaced, statisticName } from "./wording.js";

const ROLES = ["x", "y", "colour"];
const axisName = (axis) => spaced(axis.name) + (axis.symbol ? ` (${axis.symbol})` : "");

const phone = matchMedia("(max-width: 860px)");

let sliders = { cube: null, all: [] };

/** `change` takes the parameters of the view that are to differ. */
export function showControls(view, change) {
  const { cube, variable } = view;
  const contracts = [...new Set(cube.variables.map(contractOf))];
  const variablesOf = (contract) => cube.variables.filter((each) => contractOf(each) === contract);
  setOptions(byId("contract"), contracts.map((name) => [name, name || "other"]), contractOf(variable));
  byId("contract").onchange = ({ target }) => {
    const offered = variablesOf(target.value);
    change({ var: (offered.find((each) => each.statistic === variable.statistic) ?? offered[0]).name });
  };
  const statistics = variablesOf(contractOf(variable)).map((each) => [each.name, statisticName(each)]);
  setOptions(byId("statistic"), statistics, variable.name);
  byId("statistic").onchange = ({ target }) => change({ var: target.value });

  byId("roles").hidden = !view.inUse.length;
  for (const role of ROLES) showRole(view, role, change);
  for (const button of byId("views").children) {
    button.disabled = !view.kinds.includes(button.dataset.view);
    button.setAttribute("aria-pressed", button.dataset.view === view.kind);
    button.onclick = () => change({ view: button.dataset.view });
  }

  byId("fan").parentElement.hidden = !view.quantiles;
  byId("fan").checked = view.wantsFan;
  byId("fan").onchange = ({ target }) => change({ fan: target.checked ? "on" : "off" });
  byId("ranked").hidden = view.kind !== "tornado";

  if (sliders.cube !== cube) {
    sliders = { cube, all: cube.axes.map((axis, n) => slider(cube, axis, `slider-${n}`, change)) };
    byId("sliders").replaceChildren(...sliders.all.map((each) => each.box));
    sliders.ticks = cube.axes.map((axis) => tornadoTick(axis, change));
    byId("ranked-axes").replaceChildren(...sliders.ticks.map((each) => each.box));
  }
  for (const each of [...sliders.all, ...sliders.ticks]) each.show(view);
  // On a phone the sliders go under the chart, which then stays in view while they move.
  const home = byId(phone.matches && view.kind ? "picture" : "choices");
  if (byId("sliders").parentElement !== home) home.append(byId("sliders"));
}

function tornadoTick(axis, change) {
  const input = element("input", { type: "checkbox" });
  input.onchange = () => change({ [`hold.${axis.name}`]: input.checked ? "" : "yes" });
  const box = element("label", { class: "check" }, input, axisName(axis));

  function show({ swept, held }) {
    box.hidden = !swept.includes(axis);
    input.checked = !held.includes(axis);
    input.disabled = input.checked && held.length === swept.length - 1;
  }
  return { box, show };
}

function showRole(view, role, change) {
  const select = byId(`role-${role}`);
  const options = view.swept.map((axis) => [axis.name, axisName(axis)]);
  const before = view.roles[role]?.name ?? "";
  select.parentElement.hidden = !view.inUse.includes(role);
  setOptions(select, role === "colour" ? [["", "none"], ...options] : options, before);
  select.onchange = () => {
    // An axis that has another role trades places.
    const other = view.inUse.find((each) => each !== role && view.roles[each]?.name === select.value);
    const spare = before || view.swept.find((axis) => axis.name !== select.value)?.name;
    change({ ...(other && { [other]: spare }), [role]: select.value });
  };
}

/** A slider for numbers, and a list for words, which have no order. */
function slider(cube, axis, id, change) {
  const labels = inOrder(axis);
  const named = { id, "aria-label": axisName(axis) };
  const options = () => labels.map((label, value) => element("option", { value }, labelName(axis, label)));
  const input = isNumeric(axis)
    ? element("input", { ...named, type: "range", min: 0, max: labels.length - 1 })
    : element("select", named, ...options());
  input.disabled = labels.length === 1;
  input.oninput = () => change({ [`at.${axis.name}`]: labels[Number(input.value)] });
  const [role, at] = ["role", "at"].map((name) => element("span", { class: name }));
  const meaning = [axis.name, null].includes(axis.long_name) ? "" : capitalised(axis.long_name);
  const along = element("p", { class: "quiet" });
  const box = element(
    "div",
    { class: "slider" },
    element("label", { for: id }, axisName(axis), role, at),
    input,
    element("p", { class: "quiet meaning" }, meaning),
    along,
  );
  const dependents = cube.dependent.filter((each) => each.dims.length === 1 && each.dims[0] === axis.name);

  function show(view) {
    const label = view.point.get(axis.name);
    box.hidden = !view.axes.includes(axis);
    input.value = labels.indexOf(label);
    if (isNumeric(axis)) input.setAttribute("aria-valuetext", (at.textContent = labelName(axis, label)));
    role.textContent = view.inUse.find((each) => view.roles[each] === axis) ?? "";
    const values = dependents
      .filter((each) => bearsOn(view, each))
      .map((each) => [each, each.values[axis.values.indexOf(label)]]);
    const source = typeof label === "string" && labelName(axis, label) !== label ? [labelText(axis, label)] : [];
    const given = values.filter(([, value]) => value !== null && value !== "").map((pair) => setting(...pair));
    along.textContent = [...source, ...given].join(", ");
  }
  return { box, show };
}
