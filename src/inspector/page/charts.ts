import type { ActorView } from '../messages.js';

/** What the build knows of a chart. States go by their path, and the pictures are SVG. */
export interface Chart {
  title: string;
  /** The small picture, for a wide page and for a phone. */
  across: string;
  down: string;
  captions: Record<string, string>;
  /** The full pictures. Each shows the states within the state `top`. */
  pictures: Array<{ top: string; svg: string }>;
  /** `isFirst` marks the initial state of its parent. */
  states: Record<string, { step?: string; description?: string; isFirst?: boolean }>;
}

const charts: Record<string, Chart> = await (await fetch('charts.json')).json();

export function chartOf({ chart }: Pick<ActorView, 'chart'>): Chart {
  return charts[chart] ?? { title: chart, across: '', down: '', captions: {}, pictures: [], states: {} };
}

export function toPicture(svg: string): Element[] {
  return svg ? [new DOMParser().parseFromString(svg, 'image/svg+xml').documentElement] : [];
}

export function isWithin(path: string, group: string): boolean {
  return group === '' || `${path}.`.startsWith(`${group}.`);
}

/** Marks the active steps and states in the pictures under `root`, and the step at which an edit was refused. */
export function light(root: Element, actor: ActorView, refusedAt?: string): void {
  const steps = actor.states.map((path) => chartOf(actor).states[path]?.step);
  for (const node of root.querySelectorAll<SVGElement>('[data-step], [data-state]')) {
    const { step, state = '' } = node.dataset;
    node.classList.toggle('refusing', step !== undefined && step === refusedAt);
    node.classList.toggle('active', step ? steps.includes(step) : actor.states.some((path) => isWithin(path, state)));
  }
}

/** The active state to show. Of a session's parallel regions, it is one that is part of a step, or else the turn. */
export function mainState(actor: ActorView): string {
  return actor.states.findLast((path) => chartOf(actor).states[path]?.step) ?? actor.states[0] ?? '';
}

/** The name and the description of an actor's main state. */
export function stateInWords(actor: ActorView): { name: string; description: string } {
  const path = mainState(actor);
  return { name: path.split('.').slice(-2).join(' › '), description: chartOf(actor).states[path]?.description ?? '' };
}

/** Describes an actor's step: by the step's caption in its first state, and by the state's own description in a later one. */
export function stepInWords(actor: ActorView): string | undefined {
  const { states, captions } = chartOf(actor);
  const { step, description, isFirst } = states[mainState(actor)] ?? {};
  return step && `${step}: ${(isFirst ? captions[step] : description) ?? ''}`;
}
