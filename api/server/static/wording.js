// Names, labels and numbers as people read them.

export const NO_VALUE = "n/a";

const STATISTICS = new Map([
  ["std", "standard deviation"],
  ["kurtosis", "excess kurtosis"],
  ["moment2", "second raw moment"],
  ["moment3", "third raw moment"],
  ["moment4", "fourth raw moment"],
  ["portfolio_std", "portfolio standard deviation"],
  ["cte", "tail expectation (CTE)"],
  ["portfolio_cte", "portfolio tail expectation (CTE)"],
  ["exceedance", "chance of exceeding"],
]);
const ERRORS = new Map([["_stderr", "standard error of the "], ["_error", "estimated error of the "]]);
const LARGE_UNITS = [[1e12, "trillion"], [1e9, "billion"], [1e6, "million"]];
const UNITS = new Map([["year", "years"], ["year-1", "per year"], ["year-2", "per year²"]]);

// A format is slow to make, and a heat map needs one for each cell, so they are kept.
const numberFormat = (options) => new Intl.NumberFormat("en", options);
const WHOLE = numberFormat({ maximumFractionDigits: 0 });
const formats = [];

export const isRate = (quantity) => quantity.display === "percent";
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const spaced = (name) => name.replaceAll("_", " ");
export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
// A symbol would hide that a parameter is of the pricing basis, or of the spouse's.
export const shortName = ({ name, symbol }) => (!/^(pricing|spouse)_/.test(name) && symbol) || spaced(name);
export const setting = (axis, label) => `${shortName(axis)} = ${labelName(axis, label)}`;
export const settings = (axes, point) => axes.map((axis) => setting(axis, point.get(axis.name))).join(", ");

/** Each text cut to fit. Where two would then read alike, their common start gives way instead of their ends. */
export function shortenedApart(texts, most) {
  const cut = texts.map((text) => shortened(text, most));
  if (new Set(cut).size === new Set(texts).size) return cut;
  let shared = 0;
  while (texts.every((text) => shared < text.length - 1 && text[shared] === texts[0][shared])) shared++;
  const from = texts[0].lastIndexOf(" ", shared) + 1 || shared;
  const ends = texts.map((text) => (text.length > most ? shortened(`…${text.slice(from)}`, most) : text));
  return new Set(ends).size === new Set(texts).size ? ends : texts;
}

/** Gives each parameter of a cube's description the texts of its labels, and the names of the tables among them. */
export function withLabelTexts(cube) {
  const names = new Map(cube.sources.filter((each) => each.name).map((each) => [each.label, each.name]));
  const named = (each) => {
    const labels = each.values ?? [each.value];
    return { ...each, names, shown: new Map(labels.map((label, n) => [label, each.texts?.[n] ?? each.text])) };
  };
  return { ...cube, axes: cube.axes.map(named), fixed: cube.fixed.map(named), dependent: cube.dependent.map(named) };
}

/** As the commands show it, and as it can be typed. */
export const labelText = (axis, label) =>
  (typeof label === "number" && axis.shown.get(label)) || exactText(axis, label);

/** For reading only: a table goes by its name, and an amount has its thousands marked. */
export const labelName = (axis, label) => axis.names.get(label) ?? withThousands(label, labelText(axis, label));

/** Not below 10,000, where the number may be a year. */
export const withThousands = (label, text) =>
  typeof label === "number" ? text.replace(/^-?\d{5,}/, (whole) => WHOLE.format(whole)) : text;

export function exactText(axis, label) {
  if (label === null || label === "") return NO_VALUE;
  if (typeof label === "string") return label;
  const rounded = (number) => String(Number(number.toPrecision(12)));
  return isRate(axis) ? `${rounded(label * 100)}%` : rounded(label);
}

/** To so many significant digits. Large amounts keep all their whole digits. */
export function numberText(number, digits = 7) {
  if (number === null || number === undefined) return NO_VALUE;
  if (number === 0) return "0";
  const size = Math.abs(number);
  if (size < 1e-5 || size >= 1e15) return number.toExponential(digits - 1);
  if (size >= 10 ** digits) return WHOLE.format(number);
  formats[digits] ??= numberFormat({ minimumSignificantDigits: digits, maximumSignificantDigits: digits });
  return formats[digits].format(number);
}

export function valueText(variable, value, digits) {
  return value !== null && isRate(variable) ? `${numberText(value * 100, digits)}%` : numberText(value, digits);
}

export const largeUnit = (size) => (size < 1e15 ? LARGE_UNITS.find(([least]) => size >= least) : undefined);
export const isLarge = (variable, value) => !isRate(variable) && Boolean(largeUnit(Math.abs(value)));

/** As `valueText`, but 43.0 million. */
export function inWords(variable, value, digits = 7) {
  if (!isLarge(variable, value)) return valueText(variable, value, digits);
  const kept = digits > 4 ? 3 : digits;
  const rounded = Number(value.toPrecision(kept));
  const [size, word] = largeUnit(Math.abs(rounded)) ?? LARGE_UNITS[0];
  return `${numberText(rounded / size, kept)} ${word}`;
}

export function statisticName(variable) {
  const [, statistic, error] = (variable.statistic ?? variable.name).match(/^(.*?)(_stderr|_error)?$/s);
  return capitalised((ERRORS.get(error) ?? "") + (STATISTICS.get(statistic) ?? spaced(statistic)));
}

const unit = (quantity) => (UNITS.has(quantity.units) ? ` (${UNITS.get(quantity.units)})` : "");

export const valueTitle = (variable) => statisticName(variable) + unit(variable);

export function axisTitle(axis) {
  const meaning = axis.long_name && axis.long_name.length <= 40 ? axis.long_name : spaced(axis.name);
  const isSaid = axis.units === "year" && /\byears?\b/i.test(meaning);
  return capitalised(meaning) + (axis.symbol ? `, ${axis.symbol}` : "") + (isSaid ? "" : unit(axis));
}
