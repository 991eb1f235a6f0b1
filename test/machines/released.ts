import { createActor, fromPromise, SimulatedClock } from 'xstate';

/**
 * Runs a machine as a program written for release a191f1b does: with that release's actors and no others.
 * `outputs[name]` is an actor's output, or a function of its input that gives one.
 */
export function runAsReleased(machine, { outputs, input, actions = [], guards }) {
  const calls = [];
  const inputs = {};
  const clock = new SimulatedClock();
  const actor = createActor(
    machine.provide({
      actors: actorsOf(outputs, (name, given) => {
        calls.push(name);
        inputs[name] = given;
      }),
      actions: Object.fromEntries(actions.map((name) => [name, () => calls.push(name)])),
      guards,
    }),
    { input, clock },
  ).start();

  const settle = () => new Promise((resolve) => setImmediate(resolve));
  return {
    actor,
    inputs,
    hasTag: (tag) => actor.getSnapshot().hasTag(tag),
    /** Takes each event, or lets that many milliseconds pass, and gives the actors and actions that ran. */
    async after(...steps) {
      await settle();
      for (const step of steps) {
        if (typeof step === 'number') clock.increment(step);
        else actor.send(typeof step === 'string' ? { type: step } : step);
        await settle();
      }
      return calls.splice(0);
    },
  };
}

function actorsOf(outputs, onStart) {
  const entries = Object.keys(outputs).map((name) => [
    name,
    fromPromise(async ({ input }) => {
      onStart(name, input);
      return typeof outputs[name] === 'function' ? outputs[name](input) : outputs[name];
    }),
  ]);
  return Object.fromEntries(entries);
}
