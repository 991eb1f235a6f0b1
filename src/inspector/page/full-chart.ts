import type { ActorView } from '../messages.js';
import { cameraOn } from './camera.js';
import { titleOf } from './cards.js';
import { chartOf, isWithin, light, mainState, stateInWords, toPicture } from './charts.js';
import { byId, element, fill } from './dom.js';

/** Most states pass in a moment. The view moves at most this often, to where the actor is by then. */
const FOLLOW_AFTER = 200;
/** A pointer that has moved further than this has dragged, and not clicked. */
const CLICK_WITHIN = 5;

const sheet = byId('sheet');
const following = byId('follow') as HTMLInputElement;
const camera = cameraOn(sheet, () => {
  following.checked = false;
});
let shown: ActorView | undefined;
let pictures: Array<{ top: string; svg: Element }> = [];
/** The group of states whose picture is on the sheet. The whole chart is `''`. */
let opened: string | undefined;
let followed: Element | undefined;
let isDue = false;
let pressedAt = { x: 0, y: 0 };

/** An actor's chart, one group of states at a time, with its active states lit and followed. */
export function showFullChart(actor: ActorView | undefined): void {
  const isNew = actor?.id !== shown?.id;
  shown = actor;
  if (!actor) return;
  if (isNew) {
    pictures = chartOf(actor).pictures.flatMap(({ top, svg }) =>
      toPicture(svg).map((each) => ({ top, svg: withButtons(each) })),
    );
    opened = undefined;
  }
  const { name, description } = stateInWords(actor);
  fill(byId('title'), ...titleOf(actor));
  fill(byId('state'), element('b', '', name), ` ${description}`);
  light(sheet, actor);
  if (isNew) followAfresh();
  if (!isDue) setTimeout(() => follow(), FOLLOW_AFTER);
  isDue = true;
}

/** Goes to the group around the open one, and from the whole chart to the overview. */
export function leaveGroup(): void {
  const around = trailTo(opened ?? '').at(-2);
  if (around !== undefined) visit(around);
  else if (shown) location.hash = 'overview';
}

/** Makes each group that has its own picture a button. */
function withButtons(svg: Element): Element {
  svg.role = 'group';
  for (const box of svg.querySelectorAll<SVGElement>('.closed'))
    Object.assign(box, { tabIndex: 0, role: 'button', ariaLabel: `Open ${box.dataset.state?.split('.').at(-1)}` });
  return svg;
}

/** The groups that must be opened to see a state, from the whole chart inward. */
function trailTo(state: string): string[] {
  const groups = pictures.flatMap(({ svg }) => [...svg.querySelectorAll<SVGElement>('.closed')]);
  const paths = groups.map(({ dataset }) => dataset.state ?? '');
  return ['', ...paths.filter((path) => isWithin(state, path)).sort()];
}

/** Puts a group's picture on the sheet. A parallel group has one for each of its regions. */
function open(group: string): void {
  if (group === opened || !shown) return;
  opened = group;
  const within = pictures.filter(({ top }) => isWithin(top, group));
  const outermost = within.filter(({ top }) => !within.some((other) => other.top !== top && isWithin(top, other.top)));
  sheet.replaceChildren(...outermost.map(({ svg }) => svg));
  light(sheet, shown);
  const { title } = chartOf(shown);
  const trail = trailTo(group).map((path) => {
    const name = path.split('.').at(-1) || title;
    if (path === group) return element('b', '', name);
    return Object.assign(element('button', '', name), { onclick: () => visit(path) });
  });
  byId('trail').replaceChildren(...trail.flatMap((part, index) => (index > 0 ? [' › ', part] : [part])));
}

/** Opens a group that the reader has chosen, at the box that they came from, or else at its active or its first state. */
function visit(group: string): void {
  const left = opened ?? '';
  following.checked = false;
  open(group);
  const target = boxAround(left) ?? litNode() ?? sheet.querySelector('.node');
  if (target) camera.show(target, target.closest('svg') as Element, 1);
  byId('view').focus({ preventScroll: true });
}

function follow(scale?: number): void {
  isDue = false;
  if (!following.checked || !shown) return;
  open(trailTo(mainState(shown)).at(-1) ?? '');
  const lit = litNode();
  if (!lit || lit === followed) return;
  followed = lit;
  camera.show(lit, lit.closest('svg') as Element, scale);
}

/** Follows the active state again, at full size so that the text can be read. */
function followAfresh(): void {
  following.checked = true;
  followed = undefined;
  follow(1);
}

function litNode(): Element | undefined {
  return shown && boxAround(mainState(shown));
}

/** The innermost box on the sheet that stands for a state. */
function boxAround(state: string): Element | undefined {
  return [...sheet.querySelectorAll<SVGElement>('[data-state]')]
    .filter(({ dataset }) => isWithin(state, dataset.state ?? ''))
    .sort((a, b) => (b.dataset.state ?? '').length - (a.dataset.state ?? '').length)[0];
}

function visitGroupAt(target: EventTarget | null): void {
  const group = (target as Element).closest<SVGElement>('.closed')?.dataset.state;
  if (group) visit(group);
}

following.onchange = () => following.checked && followAfresh();
byId('zoom-in').onclick = () => camera.zoom(1, following.checked ? litNode() : undefined);
byId('zoom-out').onclick = () => camera.zoom(-1, following.checked ? litNode() : undefined);
byId('fit').onclick = () => {
  following.checked = false;
  camera.fit();
};
sheet.onpointerdown = ({ x, y }) => {
  pressedAt = { x, y };
};
sheet.onclick = ({ target, x, y, detail }) => {
  // The second half of a double click would open whatever lies there in the next picture.
  if (detail === 0 || (detail === 1 && Math.hypot(x - pressedAt.x, y - pressedAt.y) <= CLICK_WITHIN))
    visitGroupAt(target);
};
sheet.onkeydown = ({ target, key }) => {
  if (key === 'Enter' || key === ' ') visitGroupAt(target);
};
// The Tab key can reach a group that is out of sight.
sheet.addEventListener('focusin', ({ target }) => {
  const box = target as Element;
  if (!box.matches('.closed:focus-visible')) return;
  following.checked = false;
  camera.show(box, box.closest('svg') as Element);
});
addEventListener('resize', () => {
  followed = undefined;
  follow();
});
