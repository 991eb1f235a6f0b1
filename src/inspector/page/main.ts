import type { Message } from '../messages.js';
import { actors, track } from './actors.js';
import { showChart } from './chart.js';
import { byId } from './dom.js';
import { showActors, showFigures } from './sidebar.js';
import { forward, showStately } from './stately.js';
import { addEntry, clearTimeline, filterTimeline } from './timeline.js';

const RETRY_AFTER = 1000;
const only = byId('only') as HTMLInputElement;
const toggle = byId('toggle');
let chosen = 'heartbeat';

function draw(): void {
  showActors(chosen, (id) => {
    chosen = id;
    draw();
  });
  showChart(actors.get(chosen) ?? actors.get('heartbeat'));
  filterTimeline(only.checked ? chosen : undefined);
}

function onMessage(message: Message): void {
  if (message.kind === 'entry') addEntry(message.entry);
  if (message.kind === 'heartbeat') showFigures(message.figures);
  if (message.kind !== 'stately') return;
  track(message.event);
  forward(message.event);
  if (message.event.type !== '@xstate.event') draw();
}

function showConnection(live: boolean): void {
  Object.assign(byId('connection'), { className: live ? 'live' : '', textContent: live ? 'live' : 'reconnecting' });
}

function connect(): void {
  const source = new EventSource('events');
  source.onopen = () => {
    // The plugin begins each connection with all that is alive now.
    actors.clear();
    clearTimeline();
    draw();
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

only.onchange = draw;
toggle.onclick = () => {
  toggle.ariaPressed = String(toggle.ariaPressed !== 'true');
  showStately(toggle.ariaPressed === 'true');
};
connect();
