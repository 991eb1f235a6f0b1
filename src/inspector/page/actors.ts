import type { StatelyActorEvent, StatelyInspectionEvent } from '@statelyai/inspect';
import type { StateValue } from 'xstate';

const MOST_ENDED = 12;

/** The actors by the id that the timeline uses: the living ones, and the last few that ended. */
export const actors = new Map<string, StatelyActorEvent>();

export function isLiving({ snapshot }: StatelyActorEvent): boolean {
  return snapshot.status === 'active';
}

export function track(event: StatelyInspectionEvent): void {
  if (event.type === '@xstate.actor') actors.set(event.snapshot.context?.id ?? event.name, event);
  if (event.type !== '@xstate.snapshot') return;
  const actor = [...actors.values()].findLast(({ sessionId }) => sessionId === event.sessionId);
  if (actor) actor.snapshot = event.snapshot;
  const ended = [...actors].filter(([, each]) => !isLiving(each));
  for (const [id] of ended.slice(0, -MOST_ENDED)) actors.delete(id);
}

/** Every active state's path, each group before its states. */
export function activePaths(value: StateValue | undefined, prefix = ''): string[] {
  if (typeof value === 'string') return [prefix + value];
  return Object.entries(value ?? {}).flatMap(([key, inner]) => [
    prefix + key,
    ...activePaths(inner, `${prefix}${key}.`),
  ]);
}
