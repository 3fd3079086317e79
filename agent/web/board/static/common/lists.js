// What older tablets' browsers lack.

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export const indexBy = (items, field) => new Map(items.map((item) => [item[field], item]));
export const least = (numbers) => numbers.reduce((a, b) => Math.min(a, b), Infinity);
export const greatest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
export const clamp = (number, low, high) => Math.min(high, Math.max(low, number));
