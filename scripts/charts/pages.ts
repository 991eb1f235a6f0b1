import type { AnyStateMachine } from 'xstate';
import { CHARTS, chartName, chartTitle } from '../../src/inspector/charts.js';
import { heartbeatMachine } from '../../src/machines/index.js';
import { triggerName } from '../../src/machines/trigger-name.js';
import { drawSteps } from './draw-steps.js';
import { pictureFile } from './files.js';
import { policyFiles } from './policies.js';
import { ruleWordings } from './rules.js';
import { picturesOf } from './split.js';
import { stepsOf } from './steps.js';
import { type Drawing, toSvg } from './svg.js';
import { table } from './table.js';
import { actionNames, conditionOf, pathOf, statesUnder, transitionsOf } from './transitions.js';

const GENERATED = '<!-- Generated from the machines by `npm run diagrams`. Do not edit. -->';
const POLICIES = '[Cleanup policies](cleanup-policies.md) shows what each costs, and which to choose when.';
const LEGEND = table(
  ['in a picture', 'means'],
  [
    ['`[1. a]`, `[2. b]`, `[3. else]`', 'guards, tried in this order. A yellow state moves on as soon as one holds'],
    ['`done`, `error`', "the outcomes of a state's own work. Most errors are written in its box, in red"],
    ['`event → state`', 'a transition that is written in its box, as an arrow would crowd the picture'],
    ['`event / action`', 'the state stays, and does that'],
    ['a frame around states', 'a group. An arrow from the frame applies to every state in it'],
    ['a blue box', 'a group with a picture of its own, further down. `→ state` is a way out of it'],
    ['a dashed box', 'a state of another picture'],
    ['a dot; a double border', 'where a group starts; an end'],
  ],
);

/** The content of every file in `docs/statecharts/`, by name. */
export async function generatePages(): Promise<Record<string, string>> {
  const files = await policyFiles();
  const image = (file: string, drawing: Drawing, title: string): string => {
    files[file] = toSvg(drawing, title);
    return `![${title}](${file})`;
  };
  const overview: string[] = [];
  for (const machine of CHARTS) {
    const name = chartName(machine);
    const steps = stepsOf(machine);
    const inShort = steps.ranks.map((rank) => rank.join(' or ')).join(' → ');
    const small = image(`${name}-steps.svg`, drawSteps(steps, 'across'), inShort);
    const policies = machine === heartbeatMachine ? POLICIES : '';
    overview.push(`## [${chartTitle(machine)}](${name}.md)`, small, policies);
    const full = (await picturesOf(machine.root)).flatMap(({ top, drawing }) => [
      ...(top.parent ? [`### \`${pathOf(top)}\``] : []),
      image(pictureFile(top), drawing, `The states within ${top.key}`),
    ]);
    files[`${name}.md`] = page([
      `# ${chartTitle(machine)}`,
      machine.root.description,
      small,
      policies,
      '## Rules',
      'The path tests hold the chart to each of these.',
      ruleWordings(name)
        .map((wording) => `- ${wording}`)
        .join('\n'),
      '## The full chart',
      '[How to read it](README.md#how-to-read-them).',
      ...full,
      ...tablesOf(machine),
    ]);
  }
  const rows = CHARTS.map((machine) => [
    `[${chartTitle(machine)}](${chartName(machine)}.md)`,
    machine.root.description ?? '',
  ]);
  files['README.md'] = page([
    '# Statecharts',
    'These machines are the program, and these pages are drawn from them.',
    ...overview,
    '## The full charts',
    table(['chart, with its rules', 'what it stands for'], rows),
    '### How to read them',
    LEGEND,
  ]);
  return files;
}

function tablesOf(machine: AnyStateMachine): string[] {
  const states = statesUnder(machine.root);
  const code = (names: string[]): string => names.flatMap((name) => (name ? `\`${name}\`` : [])).join(', ');
  const stateRows = states
    .slice(1)
    .map((node) => [
      code([pathOf(node)]),
      node.description ?? '',
      code([...actionNames(node.entry), ...node.invoke.map(({ src }) => String(src))]),
      code(actionNames(node.exit)),
    ]);
  const transitionRows = states
    .flatMap(transitionsOf)
    .map((transition) => [
      code([transition.source.key]),
      triggerName(transition.eventType) || 'at once',
      code([conditionOf(transition)]),
      code((transition.target ?? []).map(({ key }) => key)) || 'stays',
      code(actionNames(transition.actions)),
    ]);
  return [
    '## States',
    table(['state', 'meaning', 'runs', 'on exit'], stateRows),
    '## Transitions',
    table(['from', 'on', 'if', 'to', 'does'], transitionRows),
  ];
}

function page(sections: Array<string | undefined>): string {
  return `${[GENERATED, ...sections].filter(Boolean).join('\n\n')}\n`;
}
