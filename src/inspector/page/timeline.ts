import { limits } from '../../support/limits.js';
import type { Entry } from '../messages.js';
import { byId, element } from './dom.js';

let onlyActor: string | undefined;

export function addEntry(entry: Entry): void {
  const time = element('time', '', new Date(entry.time).toLocaleTimeString('en-GB'));
  const row =
    'hook' in entry
      ? element(
          'li',
          `run ${entry.outcome}`,
          time,
          element('span', '', `${entry.hook} ${entry.stage}`),
          element('small', '', `${entry.outcome}, ${entry.duration} ms`),
        )
      : element(
          'li',
          '',
          time,
          element('span', '', `${entry.trigger} → ${entry.to.map(lastKey).join(', ')}`),
          element('small', '', shortId(entry.actor)),
        );
  row.dataset.actor = entry.actor ?? '';
  applyFilter(row);
  const list = byId('timeline');
  list.prepend(row);
  if (list.childElementCount > limits.timeline) list.lastElementChild?.remove();
}

export function clearTimeline(): void {
  byId('timeline').replaceChildren();
}

export function filterTimeline(actor: string | undefined): void {
  if (actor === onlyActor) return;
  onlyActor = actor;
  for (const row of byId('timeline').querySelectorAll('li')) applyFilter(row);
}

function applyFilter(row: HTMLElement): void {
  row.style.display = onlyActor === undefined || row.dataset.actor === onlyActor ? '' : 'none';
}

function lastKey(path: string): string {
  return path.slice(path.lastIndexOf('.') + 1);
}

function shortId(id = ''): string {
  return id.length > 12 ? `…${id.slice(-6)}` : id;
}
