import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { triggerName } from '../../src/machines/trigger-name.js';

export function statesUnder(node: AnyStateNode): AnyStateNode[] {
  return [node, ...Object.values(node.states).flatMap(statesUnder)];
}

/** All of a state's own transitions: on events, `always`, `after`, `onDone` and `onError`. */
export function transitionsOf(node: AnyStateNode): AnyTransitionDefinition[] {
  return [...[...node.transitions.values()].flat(), ...(node.always ?? [])];
}

export function allTransitions(machine: AnyStateMachine): AnyTransitionDefinition[] {
  return statesUnder(machine.root).flatMap(transitionsOf);
}

export function pathOf(node: AnyStateNode): string {
  return node.path.join('.') || node.key;
}

/** Whether `node` is `group`, or lies within it. */
export function isWithin(node: AnyStateNode, group: AnyStateNode): boolean {
  return group.path.every((key, index) => node.path[index] === key);
}

export function isGroup(node: AnyStateNode): boolean {
  return Object.keys(node.states).length > 0;
}

/** The guard's name, or "else" for the last resort. Several branches are numbered in the order that they are tried. */
export function conditionOf(transition: AnyTransitionDefinition): string {
  const branches = transitionsOf(transition.source).filter(({ eventType }) => eventType === transition.eventType);
  if (branches.length === 1) return transition.guard ? nameOf(transition.guard) : '';
  return `${branches.indexOf(transition) + 1}. ${transition.guard ? nameOf(transition.guard) : 'else'}`;
}

export function labelOf(transition: AnyTransitionDefinition): string {
  const condition = conditionOf(transition);
  return [triggerName(transition.eventType), condition && `[${condition}]`].filter(Boolean).join(' ');
}

/** The named ones, without those that xstate adds for timers. */
export function actionNames(actions: readonly unknown[]): string[] {
  return actions.filter((action) => typeof action !== 'function').map(nameOf);
}

function nameOf(named: unknown): string {
  return typeof named === 'string' ? named : (named as { type: string }).type;
}
