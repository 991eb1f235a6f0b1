import type { ActorView } from '../messages.js';
import { toneOf } from '../outcomes.js';
import { chartOf, light, mainState, stateInWords, toPicture } from './charts.js';
import { byId, element, fill } from './dom.js';
import type { Model } from './model.js';
import { marksOf, nameOf } from './words.js';

/** The charts that are always in sight, in the order in which a fresh page lists them. The others are folded away. */
const FIRST = ['heartbeat', 'session', 'hookEdit', 'run'];

/** Cards are kept from one drawing to the next, so that a click or the focus is not lost to an update. */
const cards = new Map<string, HTMLElement>();

/** Each actor's small picture, lit, as a link to its full chart. A new card moves no other: it takes a free place, or the last. */
export function showCards({ actors, groups }: Model): void {
  const free = new Set<HTMLElement>();
  for (const [id, card] of cards) if (!actors.has(id) && cards.delete(id)) free.add(card);
  for (const actor of [...actors.values()].reverse().sort((a, b) => rankOf(a) - rankOf(b))) {
    const card = cards.get(actor.id) ?? placed(actor, free);
    cards.set(actor.id, card);
    const { name, description } = stateInWords(actor);
    const { refusedAt } = [...groups.values()].findLast(({ group }) => group.actors[0] === actor.id)?.group ?? {};
    card.classList.toggle('ended', !actor.living);
    card.classList.toggle('bad', toneOf(mainState(actor).split('.').at(-1) ?? '') === 'bad');
    fill(
      card.firstElementChild as Element,
      element('h3', '', ...titleOf(actor)),
      element('p', '', element('b', '', refusedAt ? `refused at ${refusedAt}` : name), ` ${description}`),
    );
    light(card, actor, refusedAt);
  }
  for (const card of free) card.remove();
}

function placed(actor: ActorView, free: Set<HTMLElement>): HTMLElement {
  const card = cardOf(actor);
  const before = [...free].find(({ dataset }) => dataset.chart === actor.chart);
  if (before && free.delete(before)) before.replaceWith(card);
  else if (actor.chart === 'heartbeat') byId('cards').prepend(card);
  else byId(FIRST.includes(actor.chart) ? 'cards' : 'other-cards').append(card);
  return card;
}

export function titleOf(actor: ActorView): Array<Node | string> {
  const marks = marksOf(actor).flatMap((mark) => [' ', element('span', 'badge', mark)]);
  if (actor.chart === 'run') return [actor.job ? `Run of the job ${actor.job}` : 'Run of a beat'];
  if (actor.chart === 'job') return [`Job ${actor.job ?? ''}`];
  return [nameOf(actor) ?? chartOf(actor).title, ...marks];
}

function rankOf({ chart }: ActorView): number {
  return FIRST.includes(chart) ? FIRST.indexOf(chart) : FIRST.length + Number(chart !== 'job');
}

function cardOf(actor: ActorView): HTMLElement {
  const { across, down } = chartOf(actor);
  const pictures = [element('div', 'across', ...toPicture(across)), element('div', 'down', ...toPicture(down))];
  const card = element('a', 'card', element('div', ''), ...pictures);
  card.dataset.chart = actor.chart;
  return Object.assign(card, { href: `#${encodeURIComponent(actor.id)}`, title: `Open the full chart of ${actor.id}` });
}
