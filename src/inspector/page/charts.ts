import type { ActorView } from '../messages.js';

/** What the build knows of a chart. States go by their path, and the pictures are SVG. */
export interface Chart {
  title: string;
  /** The small picture, for a wide page and for a phone. */
  across: string;
  down: string;
  captions: Record<string, string>;
  /** Each shows the states within `top`. */
  pictures: Array<{ top: string; svg: string }>;
  /** `isFirst` is for the state that its group starts in. */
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

/** Marks the active steps and states in the pictures under `root`. */
export function light(root: Element, actor: ActorView): void {
  const steps = actor.states.map((path) => chartOf(actor).states[path]?.step);
  for (const node of root.querySelectorAll<SVGElement>('[data-step], [data-state]')) {
    const { step, state = '' } = node.dataset;
    node.classList.toggle('active', step ? steps.includes(step) : actor.states.some((path) => isWithin(path, state)));
  }
}

/** The state that says most. Of a session's regions, that is one that is in a step, or else its turn. */
export function mainState(actor: ActorView): string {
  return actor.states.findLast((path) => chartOf(actor).states[path]?.step) ?? actor.states[0] ?? '';
}

/** That state's name, and what the chart says of it. */
export function stateInWords(actor: ActorView): { name: string; description: string } {
  const path = mainState(actor);
  return { name: path.split('.').slice(-2).join(' › '), description: chartOf(actor).states[path]?.description ?? '' };
}

/** The step that an actor is in. Its caption tells how a step starts, and a later state, such as a wait, speaks for itself. */
export function stepInWords(actor: ActorView): string | undefined {
  const { states, captions } = chartOf(actor);
  const { step, description, isFirst } = states[mainState(actor)] ?? {};
  return step && `${step}: ${(isFirst ? captions[step] : description) ?? ''}`;
}
