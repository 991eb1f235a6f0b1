import type { AnyStateNode } from 'xstate';
import { graphOf, type Style } from './graph.js';
import { crossings, type Direction, layOut } from './layout.js';
import { layOutAsList } from './list-layout.js';
import { type Drawing, PADDING } from './svg.js';
import { sizeOf } from './text.js';
import { isGroup, statesUnder } from './transitions.js';

/** A picture may be this wide: on a page of 900 px its smallest text is still 11 px. */
const WIDEST = 980;
/** A group is drawn in place only while the picture stays within these. */
const MOST = { states: 13, arrows: 22, crossings: 2, height: 1400 };

/** The crossings at which a picture is a tangle, and draws fewer of its transitions as arrows. */
const TANGLE = 6;

/** The letters in a line, for each direction. The later ones are for what fits no other way. */
const LETTERS: Array<Record<Direction, number>> = [
  { DOWN: 28, RIGHT: 24 },
  { DOWN: 18, RIGHT: 16 },
];

export interface Picture {
  top: AnyStateNode;
  drawing: Drawing;
}

/**
 * Draws all within `top`, in as many pictures as it takes to keep each one readable. Groups are drawn in place, the
 * smallest first, for as long as there is room. Each of the others, and each parallel region, gets its own picture.
 */
export async function picturesOf(top: AnyStateNode): Promise<Picture[]> {
  if (top.type === 'parallel') return picturesOfEach(groupsIn(top));
  let open: AnyStateNode[] = [];
  let drawing = await closedDrawing(top);
  const closed: AnyStateNode[] = [];
  const waiting = groupsIn(top);
  while (waiting.length > 0) {
    const group = waiting.sort((a, b) => statesUnder(a).length - statesUnder(b).length).shift() as AnyStateNode;
    const fuller = group.type === 'parallel' ? undefined : await openDrawing(top, [...open, group]);
    if (fuller) [open, drawing] = [[...open, group], fuller];
    if (fuller) waiting.push(...groupsIn(group));
    else closed.push(group);
  }
  return [{ top, drawing }, ...(await picturesOfEach(closed.sort((a, b) => a.order - b.order)))];
}

async function picturesOfEach(groups: AnyStateNode[]): Promise<Picture[]> {
  return (await Promise.all(groups.map(picturesOf))).flat();
}

async function closedDrawing(top: AnyStateNode): Promise<Drawing> {
  for (const arrows of ['usual', 'onward', 'fewest'] as const) {
    for (const letters of LETTERS) {
      const tried = await drawings(top, [], arrows, letters);
      const fitting = tried.find((drawing) => drawing.width <= WIDEST && crossings(drawing) < TANGLE);
      if (fitting) return fitting;
    }
  }
  return layOutAsList(graphOf(top, [], { letters: 50, arrows: 'fewest' }));
}

async function openDrawing(top: AnyStateNode, open: AnyStateNode[]): Promise<Drawing | undefined> {
  const states = [top, ...open].flatMap((group) => Object.values(group.states));
  if (states.length > MOST.states || graphOf(top, open, { letters: 1, arrows: 'usual' }).arrows.length > MOST.arrows)
    return undefined;
  return (await drawings(top, open, 'usual')).find(
    (drawing) =>
      drawing.width <= WIDEST &&
      drawing.height <= MOST.height &&
      crossings(drawing) <= MOST.crossings &&
      drawing.boxes.every(({ kind, lines, width, height }) => {
        const text = sizeOf(lines, PADDING.x, PADDING.y);
        return kind !== 'group' || (text.width <= width && text.height <= height);
      }),
  );
}

/** The best first: a crossing is worth 100 px of height. */
async function drawings(
  top: AnyStateNode,
  open: AnyStateNode[],
  arrows: Style['arrows'],
  letters = LETTERS[0],
): Promise<Drawing[]> {
  const all = await Promise.all(
    (['DOWN', 'RIGHT'] as const).map((direction) =>
      layOut(graphOf(top, open, { arrows, letters: letters[direction] }), direction),
    ),
  );
  const cost = (drawing: Drawing): number => drawing.height + 100 * crossings(drawing);
  return all.sort((a, b) => cost(a) - cost(b));
}

function groupsIn(node: AnyStateNode): AnyStateNode[] {
  return Object.values(node.states).filter(isGroup);
}
