import type { BeatFigures, HeartbeatFigures } from '../messages.js';
import { toneOf } from '../outcomes.js';
import { byId, element, fill, withStyle } from './dom.js';
import { moment, short } from './words.js';

/** A threshold that is further above the bars than this would flatten them. */
const THRESHOLD_IN_SIGHT = 3;

/** A bar for each recent beat, as high as its last request was large, and a line before it where a cleanup came first. */
export function showContext({ recent, context: { threshold }, cleanup }: HeartbeatFigures): void {
  const largest = Math.max(1, ...recent.map(({ usage }) => usage?.lastContext ?? 0));
  const limit = cleanup !== 'none' && threshold && threshold <= largest * THRESHOLD_IN_SIGHT ? threshold : 0;
  const height = (tokens: number): string => `${(100 * tokens) / Math.max(largest, limit)}%`;
  const peak = recent.findLast(({ usage }) => usage?.lastContext === largest);
  const [first, last] = [recent[0], recent.at(-1)];
  fill(byId('span'), first && last ? `${moment(first.time)} to ${moment(last.time)}` : '');
  fill(
    byId('context'),
    ...(limit ? [withStyle(element('div', 'limit'), { bottom: height(limit) })] : []),
    ...(last
      ? recent.map((beat) => columnOf(beat, height, beat === peak))
      : [element('p', 'empty', 'No beat has run yet.')]),
  );
  const marks = new Map(recent.flatMap(markOf).map((mark) => [mark.words, mark]));
  fill(
    byId('legend'),
    ...[...marks.values()].map(({ sign, tone, words }) => element('span', tone, `${sign} ${words}`)),
    ...(limit ? [element('span', 'warn', `- - threshold ${short(limit)}`)] : []),
  );
}

function columnOf(beat: BeatFigures, height: (tokens: number) => string, isPeak: boolean): HTMLElement {
  const { time, outcome, tokens, usage } = beat;
  const size = usage?.lastContext ?? 0;
  const label = element('span', size > 0 && !isPeak ? 'minor' : '', size > 0 ? short(size) : outcome);
  const column = element(
    'div',
    `column ${outcome === 'put off' ? 'plain' : toneOf(outcome)}`,
    withStyle(element('div', size > 0 ? 'bar' : 'bar none', label), { height: height(size) }),
    ...markOf(beat).map(({ sign, tone }) => element('div', `mark ${tone}`, sign)),
  );
  const facts = [outcome, size > 0 && `context ${size}`, tokens && `${tokens} tokens billed`, markOf(beat)[0]?.words];
  column.title = `${moment(time)}: ${facts.filter(Boolean).join(', ')}`;
  return column;
}

function markOf({ cleanup, usage }: BeatFigures): Array<{ sign: string; tone: string; words: string }> {
  if (!cleanup) return usage?.summary ? [{ sign: '△', tone: 'plain', words: 'compacted by opencode' }] : [];
  return [
    {
      ...(cleanup.includes('failed') ? { sign: '✕', tone: 'bad' } : { sign: '▲', tone: 'busy' }),
      words: `cleanup: ${cleanup}`,
    },
  ];
}
