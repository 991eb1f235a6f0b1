import { getAdjacencyMap } from '@xstate/graph';
import fc from 'fast-check';
import { createActor, fromPromise, getNextTransitions } from 'xstate';
import { allTransitions, labelOf, pathOf } from '../../scripts/charts/transitions.js';
import { samplesOf } from '../support/samples.js';

/** A mutant's walk may have no end, so it is cut off here. */
const MOST_STATES = 5000;
/** A step that takes more transitions than this would never end. */
const MOST_MICROSTEPS = 200;
const MOST_FURTHER_STEPS = 100;

/**
 * Walks a machine, and throws if a rule breaks, a state can't get back to rest, or no path takes some transition.
 *
 * Each of `walks` is one bounded exploration: `{input, key, allows?, guards?}`. `key` picks what tells two snapshots
 * apart, and `allows` leaves events out. Every edge found is replayed on a real actor: a path goes the shortest way to
 * one, and on through others that are still untaken. For the rules about history, seeded random paths are replayed too.
 *
 * `samples[name]` lists the payloads of an event or the outputs of an actor, or is a function of the snapshot that does.
 * `rules(input, walk)` gives a function that is called after every step of one path, with:
 * - `event`, where `event.done` and `event.failed` name the actor that ended;
 * - `started`, the actors that the step started, and `inputs`, what each of them was given;
 * - `actions`, `emitted`, `delays` (the timers that it set, in milliseconds) and `snapshot`.
 *
 * `isRest` and `leadsToRest` say where every state must be able to get, and by which events.
 */
export async function checkPaths(machine, options) {
  const untaken = new Map(allTransitions(machine).map((transition) => [idOf(transition), transition]));
  for (const walk of options.walks) {
    const staged = stage(machine, walk, options, (transition) => untaken.delete(idOf(transition)));
    const { logic, traversal } = staged;
    const adjacency = getAdjacencyMap(logic, traversal);
    assertAllCanRest(adjacency, traversal.serializeState, options.isRest, options.leadsToRest);
    await replayEdges(staged, adjacency);
    await replayRandomPaths(staged);
  }
  const missed = [...untaken.values()].map((transition) => `${pathOf(transition.source)}: ${labelOf(transition)}`);
  if (missed.length > 0) throw new Error(`No path took:\n${missed.join('\n')}`);
  return allTransitions(machine).length;
}

/**
 * Gives the wording of a rule that the machine breaks once `change` is provided, or `undefined`. Nothing else counts:
 * not a transition that is no longer taken, a state with no way out, a walk with no end, or a crash.
 */
export async function findBrokenRule(machine, change, options) {
  const walks = options.walks.map((walk) => stage(machine, walk, options, () => {}, change));
  for (const replayAll of [replayRandomPaths, replayEdges]) {
    for (const staged of walks) {
      let broken;
      const replay = (...path) =>
        staged.replay(...path).catch((error) => {
          broken = error.cause?.wording;
          if (broken) throw error;
        });
      let expanded = 0;
      const traversal = { ...staged.traversal, stopWhen: () => ++expanded > MOST_STATES };
      await replayAll({ ...staged, replay, traversal }).catch(() => {});
      if (broken) return broken;
    }
  }
  return undefined;
}

async function replayEdges({ logic, traversal, replay }, adjacency = getAdjacencyMap(logic, traversal)) {
  const replayed = new Set();
  /** An edge from this state that no path has taken yet, which counts as taken from now on. */
  function takeEdge(snapshot) {
    const from = traversal.serializeState(snapshot);
    const nameOf = (event) => from + JSON.stringify(event);
    const edge = traversal.events(snapshot).find((event) => !replayed.has(nameOf(event)));
    if (edge) replayed.add(nameOf(edge));
    return edge;
  }
  for (const [key, way] of shortestWays(adjacency, traversal.serializeState)) {
    const { state } = adjacency[key];
    let arrival;
    for (let edge = takeEdge(state); edge; edge = takeEdge(state)) {
      const lead = [...way];
      arrival ??= await replay(() => lead.shift());
      const path = [edge];
      let further = 0;
      const onward = (snapshot) => path.shift() ?? (further++ < MOST_FURTHER_STEPS ? takeEdge(snapshot) : undefined);
      if (arrival) await replay(onward, arrival);
    }
  }
}

/** The events that lead to each state. `getShortestPaths` would explore the machine a second time. */
function shortestWays(adjacency, serializeState) {
  const ways = new Map([[Object.keys(adjacency)[0], []]]);
  for (const [key, way] of ways) {
    for (const { event, state } of Object.values(adjacency[key].transitions)) {
      const next = serializeState(state);
      if (!ways.has(next)) ways.set(next, [...way, event]);
    }
  }
  return ways;
}

async function replayRandomPaths({ events, replay }) {
  const paths = fc.array(fc.nat(9999), { minLength: 80, maxLength: 80 });
  for (const picks of fc.sample(paths, { seed: 1, numRuns: samplesOf(50) })) {
    await replay((snapshot) => {
      // Left to chance, these would end most paths within a few steps.
      const likely = events(snapshot).filter((event) => picks[0] % 10 === 0 || !isDisruptive(event));
      return picks.length > 0 ? likely[Math.floor(picks.shift() / 10) % likely.length] : undefined;
    });
  }
}

const isDisruptive = ({ type }) => /error|after|abort|clos|deleted|lost|replaced/.test(type);

/** The same for a machine and for its provided copies. */
function idOf(transition) {
  const { source, eventType } = transition;
  return `${source.id} ${eventType} ${(source.transitions.get(eventType) ?? source.always).indexOf(transition)}`;
}

function eventsAt(snapshot, samples) {
  if (snapshot.status !== 'active') return [];
  const sampled = (name) =>
    typeof samples[name] === 'function' ? samples[name](snapshot) : (samples[name] ?? [undefined]);
  return [...new Set(getNextTransitions(snapshot).map(({ eventType }) => eventType))]
    .filter(Boolean)
    .flatMap((type) => {
      const [, outcome, actor] = /^xstate\.(done|error)\.actor\.(.*)$/.exec(type) ?? [];
      if (outcome === 'done') return sampled(actor).map((output) => ({ type, done: actor, output }));
      if (actor === '*')
        return sampled('crash').map((actorId) => ({
          type: type.replace('*', actorId),

          actorId,
          error: 'a fault',
        }));
      if (outcome === 'error') return [{ type, failed: actor, error: 'a fault' }];
      return sampled(type).map((payload) => ({ type, ...payload }));
    });
}

/** Provides the machine with actors that a replay settles. */
function stage(machine, walk, { samples, rules }, onTransition, change = {}) {
  const { input, key, allows = () => true, guards } = walk;
  let run;
  const actors = Object.keys(machine.implementations.actors).map((name) => [
    name,
    fromPromise(({ self, input }) => {
      run.started.push(name);
      run.inputs[name] = input;
      return new Promise((resolve, reject) => run.pending.set(self.id, { resolve, reject }));
    }),
  ]);
  const logic = machine.provide({ actors: Object.fromEntries(actors), guards }).provide(change);
  logic.options = { maxIterations: MOST_MICROSTEPS };
  const events = (snapshot) => eventsAt(snapshot, samples);
  const traversal = {
    input,
    events: (snapshot) => events(snapshot).filter((event) => allows(event, snapshot.context)),
    serializeState: (snapshot) => JSON.stringify([snapshot.value, key(snapshot.context)]),
  };
  const newStep = () => ({ started: [], inputs: {}, actions: [], emitted: [], delays: [] });

  /** Gives where the path ended. Another can go on `from` there, with its rules told of the steps so far. */
  async function replay(nextEvent, from) {
    run = { ...newStep(), pending: new Map() };
    const inspect = (event) => {
      if (event.type === '@xstate.microstep') event._transitions.forEach(onTransition);
      if (event.type === '@xstate.action') run.actions.push(event.action.type);
    };
    const clock = { setTimeout: (_, delay) => run.delays.push(delay), clearTimeout() {} };
    const actor = createActor(logic, { input, inspect, clock, snapshot: from?.persisted });
    actor.subscribe({ error() {} });
    actor.on('*', (event) => run.emitted.push(event));
    actor.start();
    const check = rules(input, walk);
    const steps = [...(from?.steps ?? [])];
    for (const step of steps) check(step);
    if (from) Object.assign(run, newStep());

    const next = () => nextEvent(actor.getSnapshot());
    for (let event = from ? next() : { type: 'start' }; event; event = next()) {
      const ended = run.pending.get(event.done ?? event.failed);
      if (event.done) ended.resolve(event.output);
      else if (ended) ended.reject(event.error);
      else actor.send(event);
      await undefined;
      const snapshot = actor.getSnapshot();
      steps.push({ ...run, event, snapshot });
      try {
        if (snapshot.status === 'error') throw snapshot.error;
        check(steps.at(-1));
        Object.assign(run, newStep());
      } catch (error) {
        const trail = steps.map((step) => step.event.type).join(' > ');
        throw new Error(`${error.message}, after: ${trail}`, { cause: error });
      }
    }
    const persisted = from ? undefined : actor.getPersistedSnapshot();
    actor.stop();
    return { steps, persisted };
  }
  return { logic, events, traversal, replay };
}

function assertAllCanRest(adjacency, serializeState, isRest, leadsToRest) {
  const stuck = new Map(Object.entries(adjacency).filter(([, { state }]) => !isRest(state)));
  for (let before = 0; before !== stuck.size; ) {
    before = stuck.size;
    for (const [key, { transitions }] of stuck) {
      const ways = Object.values(transitions).filter(({ event }) => leadsToRest(event));
      if (ways.some(({ state }) => !stuck.has(serializeState(state)))) stuck.delete(key);
    }
  }
  if (stuck.size > 0) throw new Error(`No way back to rest from ${[...stuck.keys()][0]}`);
}

/** The wordings of the rules that some path has put to the test. */
export const judged = new Set();

/** Throws the rule's wording if it does not hold. The wording is a plain literal, since the docs list it. */
export function rule(wording, holds) {
  judged.add(wording);
  if (!holds) throw Object.assign(new Error(`Broken rule: ${wording}`), { wording });
}

/** The machine's own doing: an actor ended, or a timer fired. */
export const isInternal = ({ type }) => type.startsWith('xstate.');
