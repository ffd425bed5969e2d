// Elements and numbers. Strings only ever become text nodes, so a label cannot become markup.

const data = JSON.parse(document.getElementById("data").textContent);
const { infostates, sequences, labels, against } = data;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const find = (selector) => document.querySelector(selector);
const range = (start, end) => Array.from({ length: end - start }, (_, i) => start + i);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const count = (value) => value.toLocaleString("en-US");

function number(value, digits = 3) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size === 0) return "0";
  if (size < 1e-4 || size >= 1e9) return value.toExponential(1).replaceAll("-", "−");
  return (size >= 10 ** digits - 1 ? count(Math.round(value)) : value.toPrecision(digits)).replace("-", "−");
}

const payoff = (value, digits) => number(value && Math.abs(value) <= data.rounding_error ? 0 : value, digits);
const signed = (value) => (value > data.rounding_error ? "+" : "") + payoff(value);

// A rare action is not written as 0%, since "never" and "rarely" differ in these games.
function percent(share) {
  if (share === 0 || share === 1) return `${100 * share}%`;
  if (share < 0.0005) return "<0.1%";
  return share >= 0.9995 ? ">99.9%" : `${(100 * share).toFixed(1)}%`;
}
