import { createInspector, type StatelyInspectionEvent } from '@statelyai/inspect';
import type { AnyActorRef, AnyMachineSnapshot } from 'xstate';
import { definitionOf } from './definition.js';
import { shown } from './shown.js';

/** The events that tell Stately of an actor: its definition, and its state now. */
export function introduction(actor: AnyActorRef, snapshot: AnyMachineSnapshot): StatelyInspectionEvent[] {
  // The library's own definition ends at a depth of ten, in the middle of a chart, and sorts the states by name.
  const definition = JSON.stringify(definitionOf(snapshot.machine));
  return eventsOf((inspector) => inspector.actor(actor, shown(snapshot))).map((event) => ({ ...event, definition }));
}

/** The events that tell Stately of a transition. Only the event's type is passed on, since its payload may be private. */
export function movement(actor: AnyActorRef, snapshot: AnyMachineSnapshot, type: string): StatelyInspectionEvent[] {
  return eventsOf((inspector) => {
    inspector.event(actor, { type });
    inspector.snapshot(actor, shown(snapshot), { event: { type } });
  });
}

function eventsOf(tell: (inspector: ReturnType<typeof createInspector>) => void): StatelyInspectionEvent[] {
  const events: StatelyInspectionEvent[] = [];
  tell(createInspector({ send: (event) => events.push(event) }));
  return events;
}
