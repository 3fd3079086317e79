// Small pieces of English.

/** @param {number} number @param {string} noun */
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
/**
 * For Slotwise's own codes, such as `no_tracer`. Never for an id.
 * @param {string} code
 */
export const humanize = (code) => code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");
/** @param {string[]} names */
export const listed = (names) => names.join(" + ");
/** @param {number} activity */
export const mbq = (activity) => `${Math.round(activity).toLocaleString("en-GB")} MBq`;
