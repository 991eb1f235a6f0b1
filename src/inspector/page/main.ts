import type { Message } from '../messages.js';
import { showCards } from './cards.js';
import { byId, fill } from './dom.js';
import { showFullChart } from './full-chart.js';
import { emptyModel, take } from './model.js';
import { showOverview } from './overview.js';
import { forward, resetStately, showStately } from './stately.js';
import { clearTimeline, showTimeline } from './timeline.js';

const RETRY_AFTER = 1000;
const toggle = byId('toggle');
let model = emptyModel();
let isDrawPending = false;

/** The actor whose full chart is open is in the address, so that Back leads to the overview. */
function chosenId(): string {
  return new URLSearchParams(`id=${location.hash.slice(1)}`).get('id') ?? '';
}

function draw(): void {
  isDrawPending = false;
  const chosen = model.actors.get(chosenId());
  byId('overview').hidden = chosen !== undefined;
  byId('full').hidden = chosen === undefined;
  fill(byId('scope'), chosen ? 'Its timeline' : 'Timeline');
  showOverview(model);
  showCards(model.actors);
  showFullChart(chosen);
  showTimeline(model, chosen?.id);
}

/** Draws once per frame, since a turn brings hundreds of messages. A hidden tab gets no frames. */
function drawSoon(): void {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

function onMessage(message: Message): void {
  if (message.kind === 'stately') forward(message.event);
  take(model, message, chosenId());
  drawSoon();
}

function showConnection(live: boolean): void {
  document.body.classList.toggle('stale', !live);
  fill(byId('connection'), live ? 'live' : 'reconnecting: what you see is from before');
}

function connect(): void {
  const source = new EventSource('events');
  source.onopen = () => {
    // The plugin begins each connection with all that is alive now.
    model = emptyModel();
    clearTimeline();
    resetStately();
    showConnection(true);
  };
  source.onmessage = ({ data }) => onMessage(JSON.parse(data));
  // The browser's own retry gives up for good after a refusal.
  source.onerror = () => {
    source.close();
    showConnection(false);
    setTimeout(connect, RETRY_AFTER);
  };
}

addEventListener('hashchange', () => {
  draw();
  scrollTo(0, 0);
});
toggle.onclick = () => {
  toggle.ariaPressed = String(toggle.ariaPressed !== 'true');
  showStately(toggle.ariaPressed === 'true');
};
connect();
