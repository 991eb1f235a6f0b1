import type { StatelyActorEvent, StatelyInspectionEvent } from '@statelyai/inspect';
import { byId, element } from './dom.js';

const ORIGIN = 'https://stately.ai';
const ANSWER_WITHIN = 4000;

/** The event that introduces each living actor to Stately, with its latest snapshot. */
const living = new Map<string, StatelyActorEvent>();
let frame: HTMLIFrameElement | undefined;
let connected = false;
let patience: ReturnType<typeof setTimeout> | undefined;

export function isStatelyShown(): boolean {
  return frame !== undefined;
}

/** Nothing is fetched from Stately, or sent to it, until the user chooses it. Its frame stays unseen until it has answered. */
export function showStately(show: boolean): void {
  frame?.remove();
  frame = show
    ? Object.assign(element('iframe', ''), { src: `${ORIGIN}/inspect`, title: 'Stately inspector' })
    : undefined;
  if (frame) byId('stately').append(frame);
  byId('stately').hidden = !show;
  byId('toggle').ariaPressed = String(show);
  document.body.classList.toggle('with-stately', show);
  enter('loading');
  // A page can't see why another site's frame did not load, only that it has not answered.
  if (show) patience = setTimeout(() => enter('silent'), navigator.onLine ? ANSWER_WITHIN : 0);
}

function enter(state: 'loading' | 'silent' | 'connected'): void {
  clearTimeout(patience);
  connected = state === 'connected';
  byId('stately').className = state;
}

/** After a restart, new actors have the old ids, so an open frame must start afresh too. */
export function resetStately(): void {
  living.clear();
  showStately(isStatelyShown());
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
  enter('connected');
  for (const actor of living.values()) post(actor);
});
byId('toggle').onclick = () => showStately(!isStatelyShown());
byId('leave-stately').onclick = () => showStately(false);
