import { actionNames, labelOf, statesUnder, transitionsOf } from '../../scripts/charts/transitions.js';

/** All that a chart says, by name and in order, so that two of them can be compared. */
export function outlineOf(machine) {
  return statesUnder(machine.root).map((node) => ({
    id: node.id,
    type: node.type,
    description: node.description,
    tags: node.tags,
    initial: node.config.initial,
    runs: [actionNames(node.entry), node.invoke.map(({ src }) => src), actionNames(node.exit)],
    transitions: transitionsOf(node).map((transition) => [
      labelOf(transition),
      transition.target?.map(({ id }) => id),
      actionNames(transition.actions),
      transition.reenter,
    ]),
  }));
}
