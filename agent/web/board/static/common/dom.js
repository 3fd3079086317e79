// Describing elements, and bringing the page in line with a description.
// Text only ever becomes a text node. Elements are kept where they can be, so that a new plan
// takes away neither the focus nor a button that is being pressed.

import { groupBy } from "./lists.js";

const SVG = "http://www.w3.org/2000/svg";
/** @type {WeakMap<Node, VNode>} */
const described = new WeakMap();

/**
 * `name` is a tag with classes, as in `button.primary`. `props.class` may be a list of more.
 * Classes and children that are false or null are left out.
 * @param {string} name
 * @param {Props} [props]
 * @param {...Child} children
 * @returns {VNode}
 */
export function h(name, props, ...children) {
  const [tag, ...classes] = name.split(".");
  const { key, ...rest } = props ?? {};
  if (classes.length || rest.class)
    rest.class = [classes, rest.class].flat().filter(Boolean).join(" ");
  return { tag, key: key ?? name, props: rest, children };
}

/** @param {Element} parent @param {...Child} children */
export function render(parent, ...children) {
  const flat = /** @type {(VNode | string | number)[]} */ (
    /** @type {unknown[]} */ (children).flat(Infinity)
  );
  const wanted = flat.filter((child) => child || child === 0);
  const spare = groupBy(parent.childNodes, (node) => described.get(node)?.key ?? "#text");
  const nodes = wanted.map((child) => {
    const node = spare.get(typeof child === "object" ? child.key : "#text")?.shift();
    return typeof child === "object"
      ? element(/** @type {HTMLElement} */ (node), child, parent)
      : text(/** @type {Text} */ (node), String(child));
  });
  for (const unused of spare.values()) for (const node of unused) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** @param {Text} node @param {string} data */
function text(node, data) {
  if (!node) return document.createTextNode(data);
  if (node.data !== data) node.data = data;
  return node;
}

/** @param {HTMLElement | SVGElement} node @param {VNode} description @param {Element} parent */
function element(node, description, parent) {
  if (described.get(node) === description) return node;
  const { tag, props } = description;
  const inSvg = tag === "svg" || parent.namespaceURI === SVG;
  node ??= inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
  const old = described.get(node)?.props ?? {};
  for (const name in old) if (!(name in props)) set(node, name, null, old[name]);
  for (const name in props) if (props[name] !== old[name]) set(node, name, props[name], old[name]);
  described.set(node, description);
  render(node, description.children);
  return node;
}

/**
 * @param {HTMLElement | SVGElement} node
 * @param {string} name
 * @param {any} value
 * @param {any} old
 */
function set(node, name, value, old) {
  if (name === "style") setStyle(node.style, value ?? {}, old ?? {});
  else if (name.startsWith("on")) Reflect.set(node, name, value);
  else if (value === false || value == null) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}

/**
 * Numbers are pixels.
 * @param {CSSStyleDeclaration} style
 * @param {Record<string, string | number>} values
 * @param {Record<string, string | number>} old
 */
function setStyle(style, values, old) {
  for (const name in old) if (!(name in values)) style.removeProperty(name);
  for (const [name, value] of Object.entries(values)) {
    if (value !== old[name])
      style.setProperty(name, Number.isFinite(value) ? `${value}px` : String(value));
  }
}

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/**
 * Gives a function `(key, inputs, describe)`, which calls `describe` only if the inputs differ from
 * those of the drawing before. `render` skips a description that it has seen.
 * @param {Map<unknown, { inputs: unknown[], description: VNode }>} cache
 * @returns {(key: unknown, inputs: unknown[], describe: () => VNode) => VNode}
 */
export function memoizer(cache) {
  const before = new Map(cache);
  cache.clear();
  return (key, inputs, describe) => {
    const known = before.get(key);
    const same = known?.inputs.every((input, place) => input === inputs[place]);
    cache.set(key, same ? known : { inputs, description: describe() });
    return cache.get(key).description;
  };
}
