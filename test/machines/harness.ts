import { getAdjacencyMap, getShortestPaths } from '@xstate/graph';
import fc from 'fast-check';
import { createActor, fromPromise, getNextTransitions } from 'xstate';
import { allTransitions, labelOf, pathOf } from '../../scripts/charts/transitions.js';

const NO_CLOCK = { setTimeout: () => 0, clearTimeout() {} };

/**
 * Walks a machine, and throws if a rule breaks, a state can't get back to rest, or no path takes some transition.
 *
 * Each of `walks` is one bounded exploration: `{input, key, allows?, guards?}`. `key` picks what tells two snapshots
 * apart, and `allows` leaves events out. Every edge found is replayed on a real actor, after the shortest path to it.
 * Rules about history need longer paths than those, so seeded random paths are replayed as well.
 *
 * `samples[name]` lists the payloads of an event or the outputs of an actor, or is a function of the snapshot that does.
 * `rules(input)` gives a function that is called after every step of one path with `{event, started, actions, snapshot}`,
 * where `event.done` and `event.failed` name the actor that ended.
 * `isRest` and `leadsToRest` say where every state must be able to get, and by which events.
 */
export async function checkPaths(machine, { walks, samples, rules, isRest, leadsToRest }) {
  const untaken = new Map(allTransitions(machine).map((transition) => [idOf(transition), transition]));
  for (const { input, key, allows = () => true, guards } of walks) {
    const { logic, replay } = stage(machine, guards, input, rules, (transition) => untaken.delete(idOf(transition)));
    const events = (snapshot) => eventsAt(snapshot, samples);
    const serializeState = (snapshot) => JSON.stringify([snapshot.value, key(snapshot.context)]);
    const bounded = (snapshot) => events(snapshot).filter((event) => allows(event, snapshot.context));
    const options = { input, events: bounded, serializeState };

    assertAllCanRest(getAdjacencyMap(logic, options), serializeState, isRest, leadsToRest);
    for (const { state, steps } of getShortestPaths(logic, options)) {
      for (const edge of bounded(state)) {
        const path = [...steps.slice(1).map(({ event }) => event), edge];
        await replay(() => path.shift());
      }
    }
    for (const picks of fc.sample(fc.array(fc.nat(9999), { minLength: 80, maxLength: 80 }), {
      seed: 1,
      numRuns: 100,
    })) {
      await replay((snapshot) => {
        // Left to chance, these would end most paths within a few steps.
        const likely = events(snapshot).filter((event) => picks[0] % 10 === 0 || !isDisruptive(event));
        return picks.length > 0 ? likely[Math.floor(picks.shift() / 10) % likely.length] : undefined;
      });
    }
  }
  const missed = [...untaken.values()].map((transition) => `${pathOf(transition.source)}: ${labelOf(transition)}`);
  if (missed.length > 0) throw new Error(`No path took:\n${missed.join('\n')}`);
  return allTransitions(machine).length;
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
      if (outcome === 'error') return [{ type: type.replace('*', 'child'), failed: actor, error: 'a fault' }];
      return sampled(type).map((payload) => ({ type, ...payload }));
    });
}

/** Provides the machine with actors that a replay settles. */
function stage(machine, guards, input, rules, onTransition) {
  let run;
  const actors = Object.keys(machine.implementations.actors).map((name) => [
    name,
    fromPromise(({ self }) => {
      run.started.push(name);
      return new Promise((resolve, reject) => run.pending.set(self.id, { resolve, reject }));
    }),
  ]);
  const logic = machine.provide({ actors: Object.fromEntries(actors), guards });

  async function replay(nextEvent) {
    run = { started: [], actions: [], pending: new Map() };
    const inspect = (event) => {
      if (event.type === '@xstate.microstep') event._transitions.forEach(onTransition);
      if (event.type === '@xstate.action') run.actions.push(event.action.type);
    };
    const actor = createActor(logic, { input, inspect, clock: NO_CLOCK });
    actor.subscribe({ error() {} });
    actor.start();
    const check = rules(input);
    const trail = [];
    for (let event = { type: 'start' }; event; event = nextEvent(actor.getSnapshot())) {
      trail.push(event.type);
      const ended = run.pending.get(event.done ?? event.failed);
      if (event.done) ended.resolve(event.output);
      else if (ended) ended.reject(event.error);
      else actor.send(event);
      await undefined;
      try {
        const snapshot = actor.getSnapshot();
        if (snapshot.status === 'error') throw snapshot.error;
        check({ event, started: run.started.splice(0), actions: run.actions.splice(0), snapshot });
      } catch (error) {
        throw new Error(`${error.message}, after: ${trail.join(' > ')}`, { cause: error });
      }
    }
    actor.stop();
  }
  return { logic, replay };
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

/** Throws the rule's wording if it does not hold. */
export function rule(wording, holds) {
  if (!holds) throw new Error(`Broken rule: ${wording}`);
}

/** The machine's own doing: an actor ended, or a timer fired. */
export const isInternal = ({ type }) => type.startsWith('xstate.');
