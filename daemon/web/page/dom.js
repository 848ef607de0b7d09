// Everything on the page is built from nodes, never from markup, so text from the bus stays text.

/** @typedef {Node | string} Child */

/** @param {string} id */
export function byId(id) {
    const found = document.getElementById(id);
    if (!found) throw new Error(`the page has no #${id}`);
    return found;
}

/** @param {string} tag @param {string} className @param {Child[]} children */
export function el(tag, className, ...children) {
    const made = document.createElement(tag);
    if (className) made.className = className;
    made.append(...children);
    return made;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {Child[]} children */
export function svg(tag, attributes, ...children) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
    made.append(...children);
    return made;
}

/**
 * Replaces only the children that differ, so that selections, focus and tooltips outlast an update.
 * @param {Element} parent @param {Child[]} children
 */
export function fill(parent, ...children) {
    const nodes = children.map((child) => (typeof child === "string" ? new Text(child) : child));
    const old = [...parent.childNodes];
    if (old.length !== nodes.length) parent.replaceChildren(...nodes);
    else old.forEach((node, i) => node.isEqualNode(nodes[i]) || node.replaceWith(nodes[i]));
}

/** @param {unknown} value @returns {value is number} */
export const known = (value) => typeof value === "number";

/**
 * Unknown is a dash, never a zero.
 * @param {unknown} value @param {number} decimals
 */
export function number(value, decimals, unit = "") {
    if (!known(value)) return "–";
    const digits = Math.abs(value).toFixed(decimals);
    return `${value < 0 && Number(digits) ? "−" : ""}${digits}${unit && "\u00a0"}${unit}`;
}

/**
 * "cell_high" becomes "Cell high".
 * @param {string} name
 */
export const words = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

/** @param {number} seconds */
export function duration(seconds) {
    if (seconds < 120) return `${Math.round(seconds)} s`;
    if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
    return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}
