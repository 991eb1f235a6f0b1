import type { AnyStateNode, AnyTransitionDefinition } from 'xstate';
import type { Arrow, Box } from './svg.js';
import { type Line, wrap } from './text.js';
import {
  actionNames,
  allTransitions,
  isGroup,
  isWithin,
  labelOf,
  pathOf,
  statesUnder,
  transitionsOf,
} from './transitions.js';

export type Nested = Box & { children: Nested[] };

/** What a picture shows. Its boxes are in reading order. */
export interface Graph {
  heading: Line[];
  boxes: Nested[];
  arrows: Arrow[];
}

/** A transition that leads somewhere else, with the states whose boxes stand for its ends. */
interface Way {
  transition: AnyTransitionDefinition;
  from: AnyStateNode;
  to: AnyStateNode;
}

export interface Style {
  /** The length of a line in a box. */
  letters: number;
  /** Which transitions are arrows, besides one into each state. The others are written in their state's box. */
  arrows: keyof typeof IS_DRAWN;
}

/** Faults would hide the usual way. A crowded picture also does without the ways back and out, and then without all. */
const IS_DRAWN = {
  usual: ({ transition }: Way) => !isFault(transition),
  onward: ({ transition, from, to }: Way, top: AnyStateNode) =>
    !isFault(transition) && isWithin(from, top) && isWithin(to, top) && from.order < to.order,
  fewest: () => false,
};

/** The states within `top`. The groups in `open` are drawn with their states, and any other as one box. */
export function graphOf(top: AnyStateNode, open: AnyStateNode[], { letters, arrows: which }: Style): Graph {
  const isInside = (node: AnyStateNode): boolean => node !== top && isWithin(node, top);
  const drawn = drawnWays(top, open, which);
  const written = (node: AnyStateNode, length: number): Line[] =>
    transitionsOf(node)
      .filter((transition) => !drawn.some((way) => way.transition === transition))
      .flatMap((transition) => wrap(inWords(transition), isFault(transition) ? 'fault' : 'event', length));

  // Without these, a group whose arrows out are spared would look like a dead end.
  const waysOut = (group: AnyStateNode): Line[] => {
    const targets = allTransitions(top.machine)
      .filter((transition) => isWithin(transition.source, group) && !isFault(transition))
      .flatMap(({ target = [] }) => target)
      .filter((to) => !isWithin(to, group) && !drawn.some((way) => way.from === group && isWithin(to, way.to)));
    return targets.length > 0 ? wrap(`→ ${[...new Set(targets.map(nameOf))].join(', ')}`, 'event', letters) : [];
  };

  const hasOwnPicture = (node: AnyStateNode): boolean => node.type === 'compound' && !open.includes(node);
  const starts = [top, ...open].filter(isEntered);
  const within = (group: AnyStateNode): Nested[] => [
    ...(starts.includes(group) ? [{ id: `start ${group.id}`, kind: 'start' as const, lines: [], children: [] }] : []),
    ...Object.values(group.states).map((node) => ({
      id: node.id,
      kind: open.includes(node) ? ('group' as const) : kindOf(node),
      data: { state: pathOf(node) },
      lines: [
        { text: node.key, tone: 'name' as const },
        ...wrap(node.description ?? '', 'note', letters),
        ...(hasOwnPicture(node) ? waysOut(node) : written(node, letters + 10)),
      ],
      children: open.includes(node) ? within(node) : [],
    })),
  ];

  const idOf = (node: AnyStateNode, end: 'from' | 'to'): string => (isInside(node) ? node.id : `${end} ${node.id}`);
  const outside = (end: 'from' | 'to'): Nested[] =>
    [...new Set(drawn.map((way) => way[end]).filter((node) => !isInside(node)))].map((node) => ({
      id: idOf(node, end),
      kind: 'outside',
      lines: [{ text: node === top && end === 'from' ? 'any state here' : nameOf(node), tone: 'note' }],
      children: [],
    }));

  const arrows = new Map<string, Way[]>();
  for (const way of drawn) {
    const ends = `${way.from.id} ${way.to.id}`;
    arrows.set(ends, [...(arrows.get(ends) ?? []), way]);
  }
  return {
    heading: [
      ...wrap([top.machine.id, ...top.path].join(' › '), 'title', 70),
      ...wrap(top.description ?? '', 'note', 110),
      ...(written(top, 110).length > 0 ? wrap('In any state here:', 'note', 110) : []),
      ...written(top, 110),
    ],
    boxes: [...outside('from'), ...within(top), ...outside('to')],
    arrows: [
      ...starts.flatMap((group) =>
        group.initial.target.map(({ id }) => ({ from: `start ${group.id}`, to: id, lines: [] })),
      ),
      ...[...arrows.values()].map((ways) => {
        const { from, to } = ways[0] as Way;
        return { from: idOf(from, 'from'), to: idOf(to, 'to'), lines: labelsOf(ways, isInside, letters) };
      }),
    ],
  };
}

function drawnWays(top: AnyStateNode, open: AnyStateNode[], which: Style['arrows']): Way[] {
  const isInside = (node: AnyStateNode): boolean => node !== top && isWithin(node, top);
  const boxFor = (node: AnyStateNode): AnyStateNode =>
    isInside(node) && node.parent && node.parent !== top && !open.includes(node.parent) ? boxFor(node.parent) : node;
  const ways = allTransitions(top.machine)
    .flatMap((transition) =>
      (transition.target ?? []).map((to) => ({ transition, from: boxFor(transition.source), to: boxFor(to) })),
    )
    // What leaves both a closed group and this picture is in the group's own picture.
    .filter(
      ({ transition, from, to }) => from !== to && (isInside(to) || (isInside(from) && from === transition.source)),
    );
  const chosen = ways.filter((way) => IS_DRAWN[which](way, top));
  const isReached = (node: AnyStateNode): boolean =>
    chosen.some(({ to }) => to === node) ||
    Boolean(node.parent?.initial.target.includes(node) && isEntered(node.parent));
  const needed = [...new Set(ways.map(({ to }) => to))]
    .filter((node) => isInside(node) && !isReached(node))
    .flatMap((node) => {
      const into = ways.filter(({ to }) => to === node);
      const source = (into.findLast((way) => IS_DRAWN.onward(way, top)) ?? into[0])?.from;
      return into.filter(({ from }) => which === 'usual' || from === source);
    });
  return ways.filter((way) => chosen.includes(way) || needed.includes(way));
}

function labelsOf(ways: Way[], isInside: (node: AnyStateNode) => boolean, letters: number): Line[] {
  const isHidden = ({ transition, from }: Way): boolean => isInside(from) && transition.source !== from;
  const own = ways
    .filter((way) => !isHidden(way))
    .flatMap(({ transition, to }) => {
      const target = transition.target?.find((node) => node !== to && isWithin(node, to));
      const label = ways.some((way) => way.transition.eventType) ? fullLabelOf(transition) : labelOf(transition);
      const text = [label, target && `→ ${target.key}`].filter(Boolean).join(' ');
      return wrap(text, isFault(transition) ? 'fault' : 'event', letters + 10);
    });
  const sources = [...new Set(ways.filter(isHidden).map(({ transition }) => transition.source.key))];
  return [
    ...own,
    ...(sources.length > 0 ? wrap(`${own.length > 0 ? 'or ' : ''}from ${sources.join(', ')}`, 'note', letters) : []),
  ];
}

function inWords(transition: AnyTransitionDefinition): string {
  const { source, target: [target = source] = [] } = transition;
  if (target !== source) return `${fullLabelOf(transition)} → ${nameOf(target)}`;
  return `${fullLabelOf(transition)} / ${actionNames(transition.actions)[0] ?? (transition.target ? 'restart' : 'nothing')}`;
}

/** Under another transition, a bare guard would read as that one's. */
function fullLabelOf(transition: AnyTransitionDefinition): string {
  return transition.eventType ? labelOf(transition) : `always ${labelOf(transition)}`;
}

function isFault({ eventType }: AnyTransitionDefinition): boolean {
  return eventType.startsWith('xstate.error');
}

/** Whether anything leads to the group as a whole, and not only to states within it. */
function isEntered(group: AnyStateNode): boolean {
  const { parent } = group;
  if (!parent || allTransitions(group.machine).some(({ target }) => target?.includes(group))) return true;
  return parent.type === 'parallel' || (parent.initial.target.includes(group) && isEntered(parent));
}

function kindOf(node: AnyStateNode): Box['kind'] {
  if (isGroup(node)) return 'closed';
  if (node.type === 'final') return 'final';
  return node.always ? 'decision' : 'state';
}

/** Its key, with its group's if the chart has that key twice. */
function nameOf(node: AnyStateNode): string {
  const isUnique = statesUnder(node.machine.root).filter(({ key }) => key === node.key).length === 1;
  return isUnique ? node.key : node.path.slice(-2).join('.');
}
