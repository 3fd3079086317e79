// Small pieces of English.

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
/** For Slotwise's own codes, such as `no_tracer`. Never for an id. */
export const spelledOut = (code) => code[0].toUpperCase() + code.slice(1).replaceAll("_", " ");
export const listed = (names) => names.join(" + ");
export const mbq = (activity) => `${Math.round(activity).toLocaleString("en-GB")} MBq`;
