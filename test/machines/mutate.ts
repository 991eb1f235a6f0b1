import { assign } from 'xstate';
import { allTransitions, pathOf, statesUnder } from '../../scripts/charts/transitions.js';

/** Each guard forced to true and to false, and each `assign` emptied: `{name, change}`, where `change` is for `provide`. */
export function mutantsOf(machine) {
  assertAllNamed(machine);
  const { guards, actions } = machine.implementations;
  return [
    ...Object.keys(guards).flatMap((guard) =>
      [true, false].map((value) => ({
        name: `${guard} always ${value}`,
        change: { guards: { [guard]: () => value } },
      })),
    ),
    ...Object.keys(actions)
      .filter((action) => isAssign(actions[action]))
      .map((action) => ({ name: `${action} emptied`, change: { actions: { [action]: assign({}) } } })),
  ];
}

const isAssign = (action) => action?.type === 'xstate.assign';

/** `provide` can't reach one that is written in place, so it would go unmutated. */
function assertAllNamed(machine) {
  const inline = [
    ...allTransitions(machine)
      .filter(({ guard, actions }) => typeof guard === 'function' || actions.some(isAssign))
      .map(({ source }) => source),
    ...statesUnder(machine.root).filter(({ entry, exit }) => [...entry, ...exit].some(isAssign)),
  ];
  if (inline.length > 0) throw new Error(`Name the guard or assign in setup(): ${inline.map(pathOf).join(', ')}`);
}
