/** Shows a model where two long results of a watch differ, in a bounded space. */

import { differences, type Span, sharedEnds } from '../../support/differences.js';
import { plainJson } from '../../support/plain-text.js';
import { counted, cutMiddle } from '../../support/strings.js';

/** A line that has changed, or one part of a long line. It lacks `before` if it is new, and `now` if it is gone. */
interface Change {
  before?: string;
  now?: string;
}

/** Changes that follow one another. */
interface Place {
  /** Its first line's number in the new text, counted from 1. */
  line: number;
  /** The unchanged line above it, which often says what has changed. */
  above?: string;
  changes: Change[];
}

const ROOM = 6000;
/** Of a longer line, only the parts around its changes are shown. */
const LONG_LINE = 300;
const CHARACTERS_AROUND = 60;
/** Comparing long lines word by word ends after so many milliseconds. */
const TIME_FOR_WORDS = 1000;

/**
 * Each text is quoted, so that it can't pass for the owner's words. The last line says if anything is left out.
 * `isPartial` means that the texts themselves lack their middle.
 */
export function describeChanges(before: string, now: string, { isPartial = false } = {}): string {
  const places = placesOf(before.split('\n'), now.split('\n'));
  const withContext = fit(places);
  const { lines, omissions } =
    withContext.omissions.length === 0 ? withContext : fit(places.map((place) => ({ ...place, above: undefined })));
  const missing = [...omissions, ...(isPartial ? ['any change in the middle of the text, which was not kept'] : [])];
  const ending =
    missing.length > 0
      ? `Left out: ${missing.join(', and ')}. Say so if you report this.`
      : 'Nothing else has changed.';
  return [...lines, ending].join('\n');
}

function placesOf(before: string[], now: string[]): Place[] {
  const deadline = Date.now() + TIME_FOR_WORDS;
  return differences(before, now).map((difference) => {
    const removed = before.slice(difference.before.from, difference.before.to);
    const added = now.slice(difference.after.from, difference.after.to);
    const pairs = Array.from({ length: Math.max(removed.length, added.length) }, (_, index) => ({
      before: removed[index],
      now: added[index],
    }));
    const changes = pairs.flatMap((pair) => (Date.now() < deadline ? changedParts(pair) : pair));
    return { line: difference.after.from + 1, above: now[difference.after.from - 1], changes };
  });
}

/** Cuts a long line down to where it differs, so that no cut can hide a change. */
function changedParts({ before, now }: Change): Change[] {
  if (!before || !now || Math.max(before.length, now.length) <= LONG_LINE) return [{ before, now }];
  const spans = changedSpans(before, now);
  return spans.map(([old, next]) => {
    // A text without spaces is one word.
    const { start, end } = sharedEnds(before.slice(old.from, old.to), now.slice(next.from, next.to));
    const excerpt = (text: string, span: Span): string => {
      const [from, to] = [Math.max(span.from + start - CHARACTERS_AROUND, 0), span.to - end + CHARACTERS_AROUND];
      return `${from > 0 ? '…' : ''}${text.slice(from, to)}${to < text.length ? '…' : ''}`;
    };
    return { before: excerpt(before, old), now: excerpt(now, next) };
  });
}

/** The characters of each line that differ, word by word. Spans that lie close together are joined. */
function changedSpans(before: string, now: string): Array<[Span, Span]> {
  const [old, next] = [wordsOf(before), wordsOf(now)];
  const spans: Array<[Span, Span]> = [];
  for (const difference of differences(old.words, next.words)) {
    const [inOld, inNext] = [old.characters(difference.before), next.characters(difference.after)];
    const last = spans.at(-1);
    if (last && inOld.from - last[0].to < 2 * CHARACTERS_AROUND) [last[0].to, last[1].to] = [inOld.to, inNext.to];
    else spans.push([inOld, inNext]);
  }
  return spans;
}

function wordsOf(line: string): { words: string[]; characters(span: Span): Span } {
  const found = [...line.matchAll(/[\p{L}\p{N}]+[^\p{L}\p{N}]*|[^\p{L}\p{N}]+/gu)];
  const startOf = (word: number): number => found[word]?.index ?? line.length;
  return {
    words: found.map(([word]) => word),
    characters: ({ from, to }) => ({ from: startOf(from), to: startOf(to) }),
  };
}

/** The places take turns for the room, so that a large change at the top does not push out a small one further down. */
function fit(places: Place[]): { lines: string[]; omissions: string[] } {
  const all = places.flatMap((place) => place.changes.map((change, turn) => ({ place, change, turn })));
  const longest = longestThatFits(all.map(({ change }) => change));
  const shown = new Map(places.map((place) => [place, [] as string[]]));
  let [room, leftOut, cut] = [ROOM, all.length, 0];

  for (const { place, change, turn } of all.sort((a, b) => a.turn - b.turn)) {
    const text = `${turn === 0 ? `${headingOf(place)}\n` : ''}${describeChange(change, longest)}`;
    room -= text.length + 1;
    if (room < 0 && leftOut < all.length) break;
    shown.get(place)?.push(text);
    leftOut--;
    if (Math.max(change.before?.length ?? 0, change.now?.length ?? 0) > longest) cut++;
  }
  const omissions = [
    leftOut > 0 && counted(leftOut, 'more change'),
    cut > 0 && `the middle of ${counted(cut, 'long line')}`,
  ];
  return { lines: [...shown.values()].flat(), omissions: omissions.filter((each) => each !== false) };
}

/** The length to which long lines are cut: short ones leave their share of the room to them. */
function longestThatFits(changes: Change[]): number {
  const lengths = changes.flatMap(({ before, now }) => [before?.length ?? [], now?.length ?? []].flat());
  // The rest is for the headings, the quotation marks and the marks of the cuts.
  let room = ROOM * 0.9 - lengths.length * 30;
  for (const [index, length] of lengths.sort((a, b) => a - b).entries()) {
    const share = Math.floor(room / (lengths.length - index));
    if (length > share) return Math.max(share, LONG_LINE);
    room -= length;
  }
  return Infinity;
}

function headingOf({ line, above }: Place): string {
  const start = above && above.length > CHARACTERS_AROUND ? `${above.slice(0, CHARACTERS_AROUND)}…` : above;
  return `At line ${line}${start ? `, below ${plainJson(start)}` : ''}:`;
}

function describeChange({ before, now }: Change, longest: number): string {
  const quoted = (text = ''): string => plainJson(cutMiddle(text, longest));
  if (before === undefined) return `Added: ${quoted(now)}`;
  return now === undefined ? `Removed: ${quoted(before)}` : `Before: ${quoted(before)}\nNow: ${quoted(now)}`;
}
