import type { Steps } from './steps.js';
import { type Drawing, MARGIN, PADDING, type Point, type Rectangle } from './svg.js';
import { type Line, sizeOf, wrap } from './text.js';

/** A step's place: `on` is measured along the way from the first step to the last, and `off` across it. */
interface Place {
  rank: number;
  on: [start: number, end: number];
  off: [start: number, end: number];
}

type Area = Pick<Place, 'on' | 'off'>;
type Spot = [on: number, off: number];

const GAP = { on: 26, off: 10, lane: 14 };
const WIDEST = { across: 900, down: 380 };

/** The small picture: from left to right for a page, or downward for a phone. Captions are wrapped until it fits, or left out. */
export function drawSteps(steps: Steps, direction: 'across' | 'down'): Drawing {
  const drawings = [24, 18, 15, 12, 9, 0].map((letters) => place(steps, direction === 'across', letters));
  const fitting = drawings.find(({ width }) => width <= WIDEST[direction]);
  return fitting ?? (direction === 'across' ? drawSteps(steps, 'down') : (drawings.at(-1) as Drawing));
}

function place({ ranks, exits, ends, ways, captions, bypasses }: Steps, isAcross: boolean, letters: number): Drawing {
  const linesOf = (step: string): Line[] => [
    ...wrap(step, 'name', Math.max(letters, 9)),
    ...wrap((letters && captions[step]) || '', 'note', letters),
  ];
  const extent = (steps: string[], side: 'width' | 'height'): number =>
    Math.max(...steps.map((step) => sizeOf(linesOf(step), PADDING.x, PADDING.y)[side]));
  const breadth = extent(ranks.flat(), isAcross ? 'height' : 'width');
  const row = breadth + GAP.off;

  const places = new Map<string, Place>();
  let on = GAP.on * 0.2;
  let outermost = 0;
  for (const [rank, steps] of ranks.entries()) {
    const length = extent(steps, isAcross ? 'width' : 'height');
    const put = (step: string, middle: number): void => {
      places.set(step, { rank, on: [on, on + length], off: [middle - breadth / 2, middle + breadth / 2] });
      outermost = Math.max(outermost, middle);
    };
    const through = steps.filter((step) => !exits.includes(step));
    for (const [index, step] of through.entries()) put(step, (index - (through.length - 1) / 2) * row);
    for (const step of steps.filter((each) => exits.includes(each))) put(step, outermost + row);
    on += length + GAP.on;
  }

  const at = (step: string): Place => places.get(step) as Place;
  const routes = ways.map(([from, to]) => route(at(from), at(to), exits.includes(to), [...places.values()]));
  const labels = ways.map(([from, to], index) => {
    const text = at(to).rank > at(from).rank + 1 && !exits.includes(to) && bypasses[from];
    return text ? labelOn(routes[index] as Spot[], text, isAcross) : undefined;
  });
  const offs = [
    ...[...places.values(), ...labels].flatMap((each) => each?.off ?? []),
    ...routes.flat().map(([, off]) => off),
  ];
  const point = (on: number, off: number): Point => {
    const [along, across] = [on + MARGIN, off - Math.min(...offs) + MARGIN];
    return isAcross ? { x: along, y: across } : { x: across, y: along };
  };
  const rectangle = ({ on, off }: Area): Rectangle => {
    const [start, end] = [point(on[0], off[0]), point(on[1], off[1])];
    return { ...start, width: end.x - start.x, height: end.y - start.y };
  };
  const corner = point(on - GAP.on + MARGIN, Math.max(...offs) + MARGIN);
  return {
    heading: [],
    width: corner.x,
    height: corner.y,
    boxes: [...places].map(([step, area]) => ({
      id: step,
      kind: ends.includes(step) ? 'final' : 'state',
      data: { step },
      lines: linesOf(step),
      ...rectangle(area),
    })),
    arrows: ways.map(([from, to], index) => ({
      from,
      to,
      lines: labels[index]?.lines ?? [],
      label: labels[index] && rectangle(labels[index]),
      points: (routes[index] ?? []).map((each) => point(...each)),
    })),
  };
}

/** A label lies on the first leg of its way if that is long enough, and otherwise along the lane, on the outside. */
function labelOn(way: Spot[], text: string, isAcross: boolean): Area & { lines: Line[] } {
  const lines = wrap(text, 'event', isAcross ? 24 : 9);
  const { width, height } = sizeOf(lines, 3, 1);
  const [length, breadth] = isAcross ? [width, height] : [height, width];
  const lane = Math.min(...way.map(([, off]) => off));
  const [[enters], [leaves]] = way.filter(([, off]) => off === lane) as [Spot, Spot];
  const start = (way[0] as Spot)[1];
  const isOnLeg = !isAcross && start - lane > breadth + GAP.lane;
  const [on, off] = isOnLeg ? [enters, (start + lane) / 2] : [(enters + leaves) / 2, lane - breadth / 2 - 2];
  return { lines, on: [on - length / 2, on + length / 2], off: [off - breadth / 2, off + breadth / 2] };
}

/** A way that passes over a rank runs on one side of the steps. A way back, or to an early end, runs on the other. */
function route(from: Place, to: Place, isExit: boolean, all: Place[]): Spot[] {
  const [start, end] = [middle(from.off), middle(to.off)];
  const passed = all.filter(({ rank }) => (rank - from.rank) * (rank - to.rank) <= 0).flatMap(({ off }) => off);
  const around = (side: 0 | 1, lane: number): Spot[] => [
    ...toLane(from, 1, side, lane, all),
    ...toLane(to, 0, side, lane, all).toReversed(),
  ];
  if (to.rank <= from.rank) return around(1, Math.max(...passed) + GAP.lane + (to.rank % 2) * 6);
  if (isExit) return [...toLane(from, 1, 1, end, all), [to.on[0], end]];
  if (to.rank > from.rank + 1) return around(0, Math.min(...passed) - GAP.lane - (from.rank % 2) * 6);
  const bend = from.on[1] + GAP.on * 0.4;
  if (start === end)
    return [
      [from.on[1], start],
      [to.on[0], end],
    ];
  return [
    [from.on[1], start],
    [bend, start],
    [bend, end],
    [to.on[0], end],
  ];
}

/** From a step's `side` out to a lane. Where another step is in the way, from its `end` and through the gap there. */
function toLane({ rank, on, off }: Place, end: 0 | 1, side: 0 | 1, lane: number, all: Place[]): Spot[] {
  const isBlocked = all.some(
    (other) => other.rank === rank && (middle(other.off) - middle(off)) * (lane - middle(other.off)) > 0,
  );
  const along = isBlocked ? on[end] + (end ? 0.4 : -0.6) * GAP.on : middle(on) + (end ? 8 : -8);
  const first: Spot[] = isBlocked
    ? [
        [on[end], middle(off)],
        [along, middle(off)],
      ]
    : [[along, off[side]]];
  return [...first, [along, lane]];
}

function middle([start, end]: [number, number]): number {
  return (start + end) / 2;
}
