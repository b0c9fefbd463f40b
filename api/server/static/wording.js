// Names, labels and numbers as people read them.

export const NO_VALUE = "n/a";

const STATISTICS = new Map([
  ["std", "standard deviation"],
  ["kurtosis", "excess kurtosis"],
  ["moment2", "second raw moment"],
  ["moment3", "third raw moment"],
  ["moment4", "fourth raw moment"],
  ["portfolio_std", "portfolio standard deviation"],
]);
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
export const shortName = (axis) => axis.symbol ?? spaced(axis.name);
export const setting = (axis, label) => `${shortName(axis)} = ${labelText(axis, label)}`;
export const settings = (axes, point) => axes.map((axis) => setting(axis, point.get(axis.name))).join(", ");

export function labelText(axis, label) {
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

export function statisticName(variable) {
  const [, statistic, error] = (variable.statistic ?? variable.name).match(/^(.*?)(_stderr)?$/s);
  return capitalised((error ? "standard error of the " : "") + (STATISTICS.get(statistic) ?? spaced(statistic)));
}

const unit = (quantity) => (UNITS.has(quantity.units) ? ` (${UNITS.get(quantity.units)})` : "");

export const valueTitle = (variable) => statisticName(variable) + unit(variable);

export function axisTitle(axis) {
  const meaning = axis.long_name && axis.long_name.length <= 40 ? axis.long_name : spaced(axis.name);
  return capitalised(meaning) + (axis.symbol ? `, ${axis.symbol}` : "") + unit(axis);
}
