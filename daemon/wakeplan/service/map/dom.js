// Builds and updates elements. Names come from the radio, so nothing here ever parses markup.

import { nodeName } from "./words.js";

const SVG = "http://www.w3.org/2000/svg";

/** An element. A child that is a string becomes text; null and false are left out. */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(SVG, tag), attributes, children);
}

/** Null and false remove an attribute. One that is unchanged is left alone, to spare a repaint. */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === false) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

/** Makes `element` hold `children`, keeping what it has, so that focus and selections survive. */
export function update(element, ...children) {
  patchChildren(element, filled(document.createDocumentFragment(), {}, children));
}

/** A node's name, which picks that node when pressed. */
export function nodeButton(id) {
  return html("button", { class: "node", "data-pick": id }, nameText(id));
}

export function nameText(id) {
  return html("bdi", {}, nodeName(id));
}

/** `items` with `separator` between them. */
export function joined(items, separator = ", ") {
  return items.flatMap((item, index) => (index ? [separator, item] : [item]));
}

function filled(element, attributes, children) {
  setAttributes(element, attributes);
  for (const child of children.flat(Infinity)) {
    if (child !== null && child !== false) element.append(child);
  }
  return element;
}

function patchChildren(old, wanted) {
  const children = [...wanted.childNodes];
  children.forEach((child, index) => {
    const present = old.childNodes[index];
    if (!present) old.append(child);
    else if (present.nodeName !== child.nodeName) present.replaceWith(child);
    else if (!present.isEqualNode(child)) patch(present, child);
  });
  while (old.childNodes.length > children.length) old.lastChild.remove();
}

function patch(old, wanted) {
  if (old.nodeType === Node.TEXT_NODE) {
    old.data = wanted.data;
    return;
  }
  const names = [...old.getAttributeNames(), ...wanted.getAttributeNames()];
  setAttributes(old, Object.fromEntries(names.map((name) => [name, wanted.getAttribute(name)])));
  patchChildren(old, wanted);
}
