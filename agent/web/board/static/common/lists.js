// What older tablets' browsers lack.

/**
 * @template Item, Key
 * @param {Iterable<Item>} items
 * @param {(item: Item) => Key} keyOf
 * @returns {Map<Key, Item[]>}
 */
export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** @type {<Item, Key extends keyof Item>(items: Item[], field: Key) => Map<Item[Key], Item>} */
export const indexBy = (items, field) => new Map(items.map((item) => [item[field], item]));
/** @param {number[]} numbers */
export const least = (numbers) => numbers.reduce((a, b) => Math.min(a, b), Infinity);
/** @param {number[]} numbers */
export const greatest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
/** @param {number[]} numbers */
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
/** @param {number} number @param {number} low @param {number} high */
export const clamp = (number, low, high) => Math.min(high, Math.max(low, number));
