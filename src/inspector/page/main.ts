import { showCards } from './cards.js';
import { connect, connectionInWords, isLive } from './connection.js';
import { byId, fill } from './dom.js';
import { leaveGroup, showFullChart } from './full-chart.js';
import { emptyModel, take } from './model.js';
import { showOverview } from './overview.js';
import { forward, isStatelyShown, resetStately, showStately } from './stately.js';
import { clearTimeline, showTimeline } from './timeline.js';
import { useZone } from './words.js';

let model = emptyModel();
let isDrawPending = false;

/** The actor whose full chart is open is in the address, so that Back leads to the overview. */
function chosenId(): string {
  return new URLSearchParams(`id=${location.hash.slice(1)}`).get('id') ?? '';
}

function draw(): void {
  isDrawPending = false;
  // The zone comes first, since all else writes its times in it.
  if (model.figures) fill(byId('zone'), `Times in ${useZone(model.figures.timezone)}`);
  document.body.classList.toggle('stale', !isLive());
  fill(byId('connection'), connectionInWords());
  const chosen = model.actors.get(chosenId());
  byId('overview').hidden = chosen !== undefined;
  byId('full').hidden = chosen === undefined;
  fill(byId('scope'), chosen ? 'Its timeline' : 'Timeline');
  showOverview(model, isLive());
  showCards(model);
  showFullChart(chosen);
  showTimeline(model, chosen?.id);
}

/** Draws once per frame, since a turn brings hundreds of messages. A hidden tab gets no frames. */
function drawSoon(): void {
  if (!isDrawPending) requestAnimationFrame(draw);
  isDrawPending = true;
}

addEventListener('hashchange', () => {
  draw();
  scrollTo(0, 0);
});
addEventListener('keydown', ({ key }) => {
  if (key !== 'Escape') return;
  if (isStatelyShown()) showStately(false);
  else leaveGroup();
});
byId('only-wrong').onchange = draw;
connect({
  onStart() {
    model = emptyModel();
    clearTimeline();
    resetStately();
  },
  onMessage(message) {
    if (message.kind === 'stately') forward(message.event);
    take(model, message, chosenId());
  },
  onChange: drawSoon,
});
