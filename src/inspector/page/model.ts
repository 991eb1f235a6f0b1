import { keep } from '../entries.js';
import type { ActorView, Entry, Group, HeartbeatFigures, JobFigures, Message, Need } from '../messages.js';

/** So many actors of each chart are still shown after they have ended. */
const MOST_ENDED = 4;

/** All that the plugin has told the page. */
export interface Model {
  /** The actors that are alive, and the last few that ended. */
  actors: Map<string, ActorView>;
  /** The timeline's groups, the oldest first. */
  groups: Map<number, { group: Group; entries: Entry[] }>;
  figures?: HeartbeatFigures;
  jobs?: JobFigures[];
  needs?: Need[];
}

export function emptyModel(): Model {
  return { actors: new Map(), groups: new Map() };
}

/** Updates the model by a message. `watched` is the actor that the reader looks at, which stays when it has ended. */
export function take(model: Model, message: Message, watched: string): void {
  const { actors, groups } = model;
  if (message.kind === 'heartbeat') model.figures = message.figures;
  if (message.kind === 'jobs') model.jobs = message.jobs;
  if (message.kind === 'needs') model.needs = message.needs;
  if (message.kind === 'actor') {
    // A new actor takes the place of one of its chart that has ended, so that the page does not grow with each run.
    const replaced = [...actors.values()].find(
      ({ id, chart, living }) => chart === message.actor.chart && !living && id !== watched,
    );
    if (replaced && !actors.has(message.actor.id)) actors.delete(replaced.id);
    if (!message.actor.living) actors.delete(message.actor.id);
    actors.set(message.actor.id, message.actor);
    const ended = [...actors.values()].filter(({ id, living }) => !living && id !== watched);
    const alike = ended.filter(({ chart }) => chart === message.actor.chart);
    for (const { id } of alike.slice(0, -MOST_ENDED)) actors.delete(id);
  }
  if (message.kind === 'timeline') {
    const { group, dropped = 0 } = message;
    const entries = groups.get(group.id)?.entries ?? [];
    for (const entry of message.entries) keep(entries, entry);
    groups.set(group.id, { group, entries }).delete(dropped);
  }
}
