"use strict";

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const model = JSON.parse(byId("model").textContent);

/** Makes an element. Strings among the children become text, never markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function format(value, digits = 3) {
  if (value === null || Number.isNaN(value)) return "none";
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 1e7);
  const text = plain
    ? String(size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)))
    : value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return text.replaceAll("-", "−");
}

/** Returns the last of items, sorted by point, that is at or before point. */
const atPoint = (items, point) => items.findLast((item) => item.point <= point) ?? items[0];
