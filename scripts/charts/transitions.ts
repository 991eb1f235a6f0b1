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

/** The guard's name, or "else" for the last resort of several branches. */
export function conditionOf(transition: AnyTransitionDefinition): string {
  if (transition.guard) return nameOf(transition.guard);
  const branches = transitionsOf(transition.source).filter(({ eventType }) => eventType === transition.eventType);
  return branches.length > 1 ? 'else' : '';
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
