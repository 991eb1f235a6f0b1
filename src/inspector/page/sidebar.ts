import type { StatelyActorEvent } from '@statelyai/inspect';
import type { HeartbeatFigures } from '../messages.js';
import { activePaths, actors, isLiving } from './actors.js';
import { byId, element } from './dom.js';

/** Buttons are kept from one drawing to the next, so that a click or the focus is not lost to an update. */
const buttons = new Map<string, HTMLButtonElement>();

export function showActors(chosen: string, choose: (id: string) => void): void {
  for (const [id, button] of buttons) {
    if (actors.has(id)) continue;
    button.remove();
    buttons.delete(id);
  }
  for (const [id, actor] of actors) {
    const list = document.getElementById(`list-${actor.name}`);
    if (!list) continue;
    const button =
      buttons.get(id) ??
      list.appendChild(
        element('button', 'actor', element('b', '', actor.snapshot.context?.file ?? id), element('span', '')),
      );
    buttons.set(id, button);
    button.onclick = () => choose(id);
    button.ariaPressed = String(id === chosen);
    button.classList.toggle('ended', !isLiving(actor));
    button.lastElementChild?.replaceChildren(stateOf(actor));
  }
}

export function showFigures({ next, cleanup, beats, tokens, today, failuresInARow }: HeartbeatFigures): void {
  byId('figures').replaceChildren(
    figure('Next beat', next ? until(next) : 'off'),
    figure('Cleanup', cleanup),
    ...meter('Beats since cleanup', beats.sinceCleanup, beats.threshold),
    ...meter('Tokens since cleanup', tokens.sinceCleanup, tokens.threshold),
    ...meter('Tokens today', today.tokens, today.budget),
    ...(failuresInARow ? [figure('Failures in a row', String(failuresInARow))] : []),
  );
}

/** For a session, that of its turn. */
function stateOf({ snapshot }: StatelyActorEvent): string {
  const paths = activePaths(snapshot.value).filter((path) => !/^live\.(gate|observer)/.test(path));
  return paths.at(-1)?.split('.').slice(-2).join(' › ') ?? '';
}

function figure(name: string, value: string): HTMLElement {
  return element('div', 'figure', element('span', '', name), value);
}

function meter(name: string, value: number, most: number | null): HTMLElement[] {
  const short = new Intl.NumberFormat('en', { notation: 'compact' }).format;
  if (most === null) return [figure(name, short(value))];
  return [
    figure(name, `${short(value)} / ${short(most)}`),
    Object.assign(element('progress', ''), { max: most, value, ariaLabel: name }),
  ];
}

function until(time: string): string {
  const seconds = Math.ceil((Date.parse(time) - Date.now()) / 1000);
  if (seconds <= 0) return 'due';
  if (seconds < 120) return `in ${seconds} s`;
  return seconds < 7200 ? `in ${Math.round(seconds / 60)} min` : new Date(time).toLocaleString();
}
