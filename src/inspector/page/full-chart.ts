import type { ActorView } from '../messages.js';
import { cameraOn } from './camera.js';
import { titleOf } from './cards.js';
import { chartOf, isWithin, light, mainState, stateInWords, toPicture } from './charts.js';
import { byId, element, fill } from './dom.js';

/** Most states pass in a moment. The view moves at most this often, to where the actor is by then. */
const FOLLOW_AFTER = 200;

const sheet = byId('sheet');
const following = byId('follow') as HTMLInputElement;
const camera = cameraOn(sheet, () => {
  following.checked = false;
});

let shown: ActorView | undefined;
let followed: Element | undefined;
let isDue = false;

/** All pictures of an actor's chart on one sheet, with its active states lit and followed. */
export function showFullChart(actor: ActorView | undefined): void {
  const isNew = actor?.id !== shown?.id;
  shown = actor;
  if (!actor) return;
  if (isNew) {
    const pictures = chartOf(actor).pictures.flatMap(({ top, svg }) =>
      toPicture(svg).map((picture) => {
        picture.setAttribute('data-top', top);
        return picture;
      }),
    );
    sheet.replaceChildren(...pictures);
  }
  const { name, description } = stateInWords(actor);
  fill(byId('title'), ...titleOf(actor));
  fill(byId('state'), element('b', '', name), ` ${description}`);
  light(sheet, actor);
  if (isNew) followAfresh();
  if (!isDue) setTimeout(() => follow(), FOLLOW_AFTER);
  isDue = true;
}

function follow(scale?: number): void {
  isDue = false;
  const lit = litNode();
  if (!following.checked || !lit || lit === followed) return;
  followed = lit;
  camera.show(lit, lit.closest('svg') as Element, scale);
}

/** Follows the active state again, at full size so that the text can be read. */
function followAfresh(): void {
  following.checked = true;
  followed = undefined;
  follow(1);
}

/** The innermost box that is drawn for the actor's main state. */
function litNode(): Element | undefined {
  const state = shown && mainState(shown);
  return [...sheet.querySelectorAll<SVGElement>('.active')]
    .filter(({ dataset }) => state && isWithin(state, dataset.state ?? ''))
    .sort((a, b) => (b.dataset.state ?? '').length - (a.dataset.state ?? '').length)[0];
}

following.onchange = () => following.checked && followAfresh();
byId('zoom-in').onclick = () => camera.zoom(1, following.checked ? litNode() : undefined);
byId('zoom-out').onclick = () => camera.zoom(-1, following.checked ? litNode() : undefined);
byId('fit').onclick = () => {
  following.checked = false;
  camera.fit();
};
// A double click on a closed group of states moves the view to that group's own picture.
sheet.ondblclick = ({ target }) => {
  const group = (target as Element).closest<SVGElement>('.closed')?.dataset.state;
  const picture = [...sheet.querySelectorAll('svg')].find(({ dataset }) => group && isWithin(dataset.top ?? '', group));
  if (!picture) return;
  following.checked = false;
  camera.show(picture.querySelector('.title') as Element, picture, 1);
};
addEventListener('resize', () => {
  followed = undefined;
  follow();
});
