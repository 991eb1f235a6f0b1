import type { AnyStateMachine, AnyStateNode } from 'xstate';
import { discoveryMachine } from '../machines/discovery/discovery-machine.js';
import * as machines from '../machines/index.js';

const FIRST = ['session', 'heartbeat', 'hookEdit', 'job', 'run'];
const rankOf = ({ id }: AnyStateMachine): number => (FIRST.includes(id) ? FIRST.indexOf(id) : FIRST.length);

/** The charts that `opencode-evolve/machines` does not export, so that their inner names stay free to change. */
const INTERNAL = [discoveryMachine];

/** Every machine, in the order of the docs. */
export const CHARTS = ([...Object.values(machines), ...INTERNAL] as AnyStateMachine[])
  .filter((exported) => exported.root !== undefined)
  .sort((a, b) => rankOf(a) - rankOf(b));

/** A chart's name as its files have it, such as `hook-edit`. */
export function chartName({ id }: AnyStateMachine): string {
  return id.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function chartTitle(machine: AnyStateMachine): string {
  return chartName(machine)
    .replaceAll('-', ' ')
    .replace(/^./, (letter) => letter.toUpperCase());
}

/** The step of the small picture that a state is part of. In a chart that lists no steps, each outermost state is one. */
export function stepOf(node: AnyStateNode): string | undefined {
  if (!node.machine.root.meta?.steps) return node.path[0];
  return node.meta?.step ?? (node.parent && stepOf(node.parent));
}
