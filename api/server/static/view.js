// What is being looked at. It lives in the URL's fragment, as labels and not positions, so a link outlasts a rebuild.

import { quantilesOf } from "./statistics.js";
import { labelText } from "./wording.js";

const ROLES_OF_KIND = { lines: ["x", "colour"], heatmap: ["x", "y"], tornado: [] };
const MOST_UNASKED_LINES = 12;
// Time runs along the x axis, unless the user chooses another.
const TIMES = ["payment_year", "duration", "term"];

// JSON has no infinity, so the service spells it "inf".
const asNumber = (label) => (label === "inf" ? Infinity : label);
export const isNumeric = (axis) => axis.values.every((label) => typeof asNumber(label) === "number");
export const hasScale = (axis) => axis.values.every((label) => typeof label === "number");
export const inOrder = (axis) =>
  isNumeric(axis) ? [...axis.values].sort((a, b) => asNumber(a) - asNumber(b)) : axis.values;

/** The view of a cube that is nearest to the wanted one. `misses` says what had to give way. */
export function resolveView(cube, wanted) {
  const misses = [];
  const named = cube.variables.find((each) => each.name === wanted.get("var"));
  const variable = named ?? cube.variables.find((each) => each.statistic === "mean") ?? cube.variables[0];
  if (!variable) throw new Error(`The cube ${cube.name} has no variables.`);
  if (wanted.has("var") && !named) misses.push(`It has no ${wanted.get("var")}, so this is ${variable.name}.`);

  const point = new Map(cube.axes.map((axis) => [axis.name, middle(axis)]));
  for (const [key, text] of wanted) {
    if (!key.startsWith("at.")) continue;
    const name = key.slice(3);
    const axis = cube.axes.find((each) => each.name === name);
    const label = axis?.values.find((each) => String(each) === text);
    if (label !== undefined) point.set(name, label);
    else if (!axis) misses.push(`It has no axis ${name}.`);
    else misses.push(`It has no ${name} = ${text}, so this is ${name} = ${labelText(axis, point.get(name))}.`);
  }

  const axes = cube.axes.filter((axis) => variable.dims.includes(axis.name));
  const swept = axes.filter((axis) => axis.values.length > 1);
  const kinds = Object.keys(ROLES_OF_KIND).filter((each) => swept.length >= (each === "heatmap" ? 2 : 1));
  const kind = kinds.includes(wanted.get("view")) ? wanted.get("view") : kinds[0];
  const roles = resolveRoles(swept, wanted);
  const inUse = (ROLES_OF_KIND[kind] ?? []).filter((role) => swept.length > 1 || role === "x");
  const drawn = inUse.map((role) => roles[role]).filter(Boolean);
  const asked = swept.filter((axis) => wanted.get(`hold.${axis.name}`));
  const held = asked.length < swept.length ? asked : [];
  const hasRoomForFan = kind === "lines" && !drawn.some((axis) => axis.name === "probability");
  const quantiles = hasRoomForFan && quantilesOf(cube, variable);
  const wantsFan = wanted.get("fan") !== "off";
  const fans = { quantiles, wantsFan, fan: wantsFan && quantiles };
  return { cube, variable, point, axes, swept, kinds, kind, roles, inUse, drawn, held, ...fans, misses };
}

export function viewParameters(view) {
  const parameters = new URLSearchParams({ cube: view.cube.name, var: view.variable.name });
  if (view.kind) parameters.set("view", view.kind);
  for (const [role, axis] of Object.entries(view.roles)) {
    if (axis || (role === "colour" && view.swept.length > 1)) parameters.set(role, axis?.name ?? "");
  }
  if (!view.wantsFan) parameters.set("fan", "off");
  for (const axis of view.held) parameters.set(`hold.${axis.name}`, "yes");
  for (const [name, label] of view.point) parameters.set(`at.${name}`, label);
  return parameters;
}

/** The same label as the commands take where none is given, but of probabilities the highest, which sets capital. */
function middle(axis) {
  if (axis.name === "probability") return inOrder(axis).at(-1);
  return inOrder(axis)[isNumeric(axis) ? (axis.values.length - 1) >> 1 : 0];
}

function resolveRoles(swept, wanted) {
  const named = (axes, name) => axes.find((axis) => axis.name === name);
  const longest = (axes) =>
    [...axes].sort((a, b) => isNumeric(b) - isNumeric(a) || b.values.length - a.values.length)[0];
  const x = [wanted.get("x"), ...TIMES].map((name) => named(swept, name)).find(Boolean) ?? longest(swept);
  const others = swept.filter((axis) => axis !== x);
  const y = named(others, wanted.get("y")) ?? longest(others);
  const few = others.find((axis) => axis.values.length <= MOST_UNASKED_LINES);
  const colour = wanted.get("colour") === "" ? undefined : (named(others, wanted.get("colour")) ?? few);
  return { x, y, colour };
}
