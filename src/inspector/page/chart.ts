import type { StatelyActorEvent } from '@statelyai/inspect';
import { activePaths } from './actors.js';
import { byId } from './dom.js';

/** The pictures of `docs/statecharts`, by machine. */
const PICTURES: Record<string, string[]> = {
  session: ['session-live-turn-working', 'session-live-turn', 'session-live-gate', 'session-live-observer'],
  heartbeat: ['heartbeat', 'heartbeat-owning-due'],
  hookEdit: ['hook-edit', 'hook-edit-holding'],
};

const sources: Record<string, string> = await (await fetch('charts.json')).json();
let shown: string | undefined;
let followed: Element | null = null;

export function showChart(actor: StatelyActorEvent | undefined): void {
  const chart = byId('chart');
  if (actor?.name !== shown) {
    shown = actor?.name;
    const parse = (name: string): Element =>
      new DOMParser().parseFromString(sources[name] ?? '', 'image/svg+xml').documentElement;
    chart.replaceChildren(...(PICTURES[shown ?? ''] ?? []).map(parse));
  }
  const active = activePaths(actor?.snapshot.value);
  for (const state of chart.querySelectorAll('[data-state]')) {
    state.classList.toggle('active', active.includes(state.getAttribute('data-state') ?? ''));
  }
  const lit = chart.querySelector('.node.active:not(.heading)');
  if (lit !== followed) lit?.scrollIntoView({ block: 'nearest', behavior: 'smooth' });
  followed = lit;
}
