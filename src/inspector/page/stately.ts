import type { StatelyInspectionEvent } from '@statelyai/inspect';
import { actors, isLiving } from './actors.js';
import { byId, element } from './dom.js';

const ORIGIN = 'https://stately.ai';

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

export function forward(event: StatelyInspectionEvent): void {
  if (connected) frame?.contentWindow?.postMessage(event, ORIGIN);
}

addEventListener('message', ({ origin, source, data }) => {
  if (origin !== ORIGIN || source !== frame?.contentWindow || data?.type !== '@statelyai.connected') return;
  connected = true;
  for (const actor of actors.values()) if (isLiving(actor)) forward(actor);
});
