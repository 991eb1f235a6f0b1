import type { StatelyActorEvent, StatelyInspectionEvent } from '@statelyai/inspect';
import { byId, element } from './dom.js';

const ORIGIN = 'https://stately.ai';

/** The event that introduces each living actor to Stately, with its latest snapshot. */
const living = new Map<string, StatelyActorEvent>();
let frame: HTMLIFrameElement | undefined;
let connected = false;

/** Nothing is fetched from Stately, or sent to it, until the user chooses it. */
export function showStately(show: boolean): void {
  connected = false;
  frame = show
    ? Object.assign(element('iframe', ''), { src: `${ORIGIN}/inspect`, title: 'Stately inspector' })
    : undefined;
  byId('stately').hidden = !show;
  byId('stately').replaceChildren(...(frame ? [frame] : []));
}

/** After a restart, new actors have the old ids, so an open frame must start afresh too. */
export function resetStately(): void {
  living.clear();
  showStately(frame !== undefined);
}

export function forward(event: StatelyInspectionEvent): void {
  if (event.type === '@xstate.actor') living.set(event.sessionId, event);
  if (event.type === '@xstate.snapshot') {
    const actor = living.get(event.sessionId);
    if (actor) actor.snapshot = event.snapshot;
    if (event.snapshot.status !== 'active') living.delete(event.sessionId);
  }
  post(event);
}

function post(event: StatelyInspectionEvent): void {
  if (connected) frame?.contentWindow?.postMessage(event, ORIGIN);
}

addEventListener('message', ({ origin, source, data }) => {
  if (origin !== ORIGIN || source !== frame?.contentWindow || data?.type !== '@statelyai.connected') return;
  connected = true;
  for (const actor of living.values()) post(actor);
});
