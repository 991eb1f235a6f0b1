import { diffArrays } from 'diff/lib/diff/array.js';

/** The items from `from` up to, but without, `to`. */
export interface Span {
  from: number;
  to: number;
}

/** A place where two lists differ. One of its spans may be empty. */
export interface Difference {
  before: Span;
  after: Span;
}

type Pair = [before: number, after: number];

/** The work grows with the square of this. Past it, all between the first change and the last is one difference. */
const MOST_EDITS = 1000;

/** Where two lists of lines or words differ, in their order. */
export function differences(before: string[], after: string[]): Difference[] {
  const found: Difference[] = [];
  let [nextBefore, nextAfter] = [0, 0];
  for (const [atBefore, atAfter] of [...samePairs(before, after), [before.length, after.length] as Pair]) {
    if (atBefore > nextBefore || atAfter > nextAfter)
      found.push({ before: { from: nextBefore, to: atBefore }, after: { from: nextAfter, to: atAfter } });
    [nextBefore, nextAfter] = [atBefore + 1, atAfter + 1];
  }
  return found;
}

/** How many items or characters two sequences share at their start, and then at their end. */
export function sharedEnds(before: ArrayLike<string>, after: ArrayLike<string>): { start: number; end: number } {
  const shortest = Math.min(before.length, after.length);
  let [start, end] = [0, 0];
  while (start < shortest && before[start] === after[start]) start++;
  while (end < shortest - start && before[before.length - 1 - end] === after[after.length - 1 - end]) end++;
  return { start, end };
}

/** The positions of the items that have stayed. */
function samePairs(before: string[], after: string[]): Pair[] {
  // Among lines that repeat, a diff is free to pair any, and would show a changed line as added here and removed there.
  const inPlace = before.flatMap((item, index): Pair[] => (item === after[index] ? [[index, index]] : []));
  const moved = pairsByDiff(before, after);
  return inPlace.length >= moved.length ? inPlace : moved;
}

function pairsByDiff(before: string[], after: string[]): Pair[] {
  const { start, end } = sharedEnds(before, after);
  const [old, now] = [before.slice(start, before.length - end), after.slice(start, after.length - end)];
  const run = (length: number, atBefore: number, atAfter: number): Pair[] =>
    Array.from({ length }, (_, index) => [atBefore + index, atAfter + index]);
  const middle = diffInTime(old, now) ?? diffOfShared(old, now);
  return [
    ...run(start, 0, 0),
    ...middle.map(([atBefore, atAfter]): Pair => [start + atBefore, start + atAfter]),
    ...run(end, before.length - end, after.length - end),
  ];
}

/** Leaves out the items that only one list has, which makes short work of two texts with little in common. */
function diffOfShared(before: string[], after: string[]): Pair[] {
  const positions = (list: string[], other: Set<string>): number[] =>
    list.flatMap((item, index) => (other.has(item) ? index : []));
  const [old, now] = [positions(before, new Set(after)), positions(after, new Set(before))];
  const itemsAt = (list: string[], indexes: number[]): string[] => indexes.map((index) => list[index] as string);
  const pairs = diffInTime(itemsAt(before, old), itemsAt(after, now)) ?? [];
  return pairs.map(([atBefore, atAfter]) => [old[atBefore], now[atAfter]] as Pair);
}

function diffInTime(before: string[], after: string[]): Pair[] | undefined {
  const changes = diffArrays(before, after, { maxEditLength: MOST_EDITS, timeout: 1000 });
  if (!changes) return undefined;
  const pairs: Pair[] = [];
  let [atBefore, atAfter] = [0, 0];
  for (const { added, removed, count } of changes) {
    if (!added && !removed) for (let index = 0; index < count; index++) pairs.push([atBefore + index, atAfter + index]);
    if (!added) atBefore += count;
    if (!removed) atAfter += count;
  }
  return pairs;
}
