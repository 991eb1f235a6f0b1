/**
 * Gives the length of the longest start of a text that costs at most `limit`. It ends after a line or a word if there is
 * one in its last third, and never inside a match of `unit`, which must match every character.
 */
export function lengthThatFits(text: string, limit: number, costOf: (unit: string) => number, unit = /./gsu): number {
  let [end, cost] = [0, 0];
  for (const [each] of text.matchAll(unit)) {
    cost += costOf(each);
    if (cost > limit) break;
    end += each.length;
  }
  if (end === text.length) return end;
  const breaks = ['\n', ' '].map((gap) => text.lastIndexOf(gap, end - 1) + 1);
  return breaks.find((at) => at > (end * 2) / 3) ?? end;
}
