import type { AnyStateMachine, AnyStateNode } from 'xstate';
import { stepOf } from '../../src/inspector/charts.js';
import { isGroup, statesUnder, transitionsOf } from './transitions.js';

type Way = [from: string, to: string];

/** A chart in a few steps: those of its root's `meta.steps`, to which states belong by their `meta.step`. */
export interface Steps {
  /** Each rank holds the steps that stand side by side. */
  ranks: string[][];
  /** Steps before the last rank from which no way leads on. */
  exits: string[];
  /** The steps that hold a final state. */
  ends: string[];
  ways: Way[];
  captions: Record<string, string>;
  /** The label of the way that leaves a step and passes the next ones by, from the root's `meta.bypasses`. */
  bypasses: Record<string, string>;
}

export function stepsOf(machine: AnyStateMachine): Steps {
  const { steps, captions } = listedBy(machine);
  const states = statesUnder(machine.root);
  const statesOf = (step: string): AnyStateNode[] => states.filter((node) => stepOf(node) === step);
  const leads = (from: string, to: string, byAnyEvent = false): boolean =>
    from !== to && statesOf(from).some((node) => stepsAfter(node, byAnyEvent).includes(to));
  const found = steps.flatMap((from) => steps.filter((to) => leads(from, to)).map((to): Way => [from, to]));

  const waysTo = (to: string, index: number): Way[] => {
    const earlier = steps.slice(0, index);
    // No transition leads from one parallel region to another. There the host's events pass the turn on, as listed.
    if (states.some(({ type }) => type === 'parallel')) return earlier.slice(-1).map((from) => [from, to]);
    const straight = earlier.filter((from) => leads(from, to));
    const sources = straight.length > 0 ? straight : earlier.filter((from) => leads(from, to, true)).slice(-1);
    return sources.map((from) => [from, to]);
  };
  const onward = steps.flatMap(waysTo);

  const rankOf = (step: string): number =>
    Math.max(0, ...onward.filter(([, to]) => to === step).map(([from]) => rankOf(from) + 1));
  const ranks: string[][] = [];
  for (const step of steps) ranks[rankOf(step)] = [...(ranks[rankOf(step)] ?? []), step];
  const exits = steps.filter((step) => rankOf(step) < ranks.length - 1 && !onward.some(([from]) => from === step));
  // The picture stays small: a way on passes over one rank at most, between steps that have room beside them, and only
  // the longest way back to a step is drawn. A step's only way on is always drawn, or the step would look like an end.
  const short = onward.filter(([from, to]) => {
    const span = rankOf(to) - rankOf(from);
    const isOnlyWay = onward.filter(([source]) => source === from).length === 1;
    return (
      exits.includes(to) ||
      isOnlyWay ||
      span === 1 ||
      (span === 2 && [from, to].every((step) => ranks[rankOf(step)]?.[0] === step))
    );
  });
  const back = steps.flatMap((step) =>
    found.filter(([from, to]) => to === step && rankOf(from) > rankOf(to)).slice(-1),
  );
  const ends = steps.filter((step) => statesOf(step).some(({ type, path }) => type === 'final' && path.length === 1));
  const bypasses: Steps['bypasses'] = machine.root.meta?.bypasses ?? {};
  const stray = Object.keys(bypasses).find(
    (step) => !short.some(([from, to]) => from === step && rankOf(to) > rankOf(from) + 1),
  );
  if (stray) throw new Error(`In ${machine.id}, meta.bypasses names "${stray}", from which no way passes a step by.`);
  return { ranks, exits, ends, ways: [...short, ...back], captions, bypasses };
}

function listedBy({ id, root }: AnyStateMachine): { steps: string[]; captions: Steps['captions'] } {
  const outermost = Object.values(root.states).map(({ key, description = '' }) => [key, description.split('. ')[0]]);
  const { steps = Object.keys(root.states), captions = root.meta?.steps ? {} : Object.fromEntries(outermost) } =
    root.meta ?? {};
  const used = statesUnder(root).flatMap((node) => stepOf(node) ?? []);
  const stray = [...steps, ...used].find((step) => !used.includes(step) || !steps.includes(step));
  if (stray) throw new Error(`In ${id}, "${stray}" must be both in meta.steps and some state's meta.step.`);
  return { steps, captions };
}

/**
 * The steps that a state leads to, straight or through states that have none and move on by themselves.
 * With `byAnyEvent`, also through those that wait for an event, and by the transitions of its groups.
 */
function stepsAfter(node: AnyStateNode, byAnyEvent: boolean, seen = new Set<AnyStateNode>()): string[] {
  if (seen.has(node)) return [];
  seen.add(node);
  const own = transitionsOf(node)
    .filter(({ eventType }) => byAnyEvent || stepOf(node) || eventType === '' || eventType.startsWith('xstate.'))
    .flatMap(({ target = [] }) => target.map(firstLeaf))
    .flatMap((next) => stepOf(next) ?? stepsAfter(next, byAnyEvent, seen));
  return byAnyEvent && node.parent ? [...own, ...stepsAfter(node.parent, true, seen)] : own;
}

function firstLeaf(node: AnyStateNode): AnyStateNode {
  const [initial] = isGroup(node) ? node.initial.target : [];
  return initial ? firstLeaf(initial) : node;
}
