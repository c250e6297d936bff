/** `splice` builds an array of what it removes, which shows where a queue changes with every message. */
export function removeAt<T>(list: T[], index: number): void {
  for (let i = index + 1; i < list.length; i++) list[i - 1] = list[i];
  list.pop();
}
