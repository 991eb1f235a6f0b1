import type { ActorView } from '../messages.js';
import { chartOf, light, stateInWords, toPicture } from './charts.js';
import { byId, element, fill } from './dom.js';
import { marksOf, nameOf } from './words.js';

const FIRST = ['heartbeat', 'run', 'session', 'hookEdit', 'job'];

/** Cards are kept from one drawing to the next, so that a click or the focus is not lost to an update. */
const cards = new Map<string, HTMLElement>();

/** Each actor's small picture, lit, as a link to its full chart. */
export function showCards(actors: Map<string, ActorView>): void {
  for (const [id, card] of cards) {
    if (actors.has(id)) continue;
    card.remove();
    cards.delete(id);
  }
  const list = byId('cards');
  const newestFirst = [...actors.values()].reverse().sort((a, b) => rankOf(a) - rankOf(b));
  for (const [index, actor] of newestFirst.entries()) {
    const card = cards.get(actor.id) ?? cardOf(actor);
    cards.set(actor.id, card);
    if (list.children[index] !== card) list.insertBefore(card, list.children[index] ?? null);
    const { name, description } = stateInWords(actor);
    card.classList.toggle('ended', !actor.living);
    fill(
      card.firstElementChild as Element,
      element('h3', '', ...titleOf(actor)),
      element('p', '', element('b', '', name), ` ${description}`),
    );
    light(card, actor);
  }
}

export function titleOf(actor: ActorView): Array<Node | string> {
  const marks = marksOf(actor).flatMap((mark) => [' ', element('span', 'badge', mark)]);
  if (actor.chart === 'run') return [actor.job ? `Run of the job ${actor.job}` : 'Run of a beat'];
  if (actor.chart === 'job') return [`Job ${actor.job ?? ''}`];
  return [nameOf(actor) ?? chartOf(actor).title, ...marks];
}

function rankOf({ chart, living }: ActorView): number {
  if (!FIRST.includes(chart)) return FIRST.length + 1;
  return living ? FIRST.indexOf(chart) : FIRST.length;
}

function cardOf(actor: ActorView): HTMLElement {
  const { across, down } = chartOf(actor);
  const pictures = [element('div', 'across', ...toPicture(across)), element('div', 'down', ...toPicture(down))];
  const card = element('a', 'card', element('div', ''), ...pictures);
  card.dataset.chart = actor.chart;
  return Object.assign(card, { href: `#${encodeURIComponent(actor.id)}`, title: `Open the full chart of ${actor.id}` });
}
