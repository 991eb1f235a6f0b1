import type { AnyStateMachine } from 'xstate';
import { heartbeatMachine, hookEditMachine, sessionMachine, workspaceMachine } from '../../src/machines/index.js';
import { triggerName } from '../../src/machines/trigger-name.js';
import { draw, type Picture } from './draw.js';
import { policySections } from './policies.js';
import { table } from './table.js';
import { actionNames, conditionOf, pathOf, statesUnder, transitionsOf } from './transitions.js';

const GENERATED = '<!-- Generated from the machines by `npm run diagrams`. Do not edit. -->';
const LEGEND = `A blue tab heads a group: an arrow to it goes on along the dashed line, and an arrow from it applies to every
state of the group. A yellow state moves on by the first \`[guard]\` that holds. A double border is an end.
\`done\` and \`error\` are the outcomes of a state's own work.`;

interface Chart {
  name: string;
  title: string;
  machine: AnyStateMachine;
  pictures: Array<Picture & { file: string; heading: string }>;
  more?: () => Promise<string>;
}

const due = heartbeatMachine.getStateNodeById('heartbeat.owning.due');
const regions = Object.values(sessionMachine.getStateNodeById('session.live').states);

const CHARTS: Chart[] = [
  {
    name: 'session',
    title: 'Session',
    machine: sessionMachine,
    pictures: regions.map((top) => ({
      file: `session-${top.key}`,
      heading: `The ${top.key} region`,
      top,
      sideways: top.key !== 'turn',
    })),
  },
  {
    name: 'heartbeat',
    title: 'Heartbeat',
    machine: heartbeatMachine,
    pictures: [
      { file: 'heartbeat', heading: 'When a beat is due', top: heartbeatMachine.root, closed: due, sideways: true },
      { file: 'heartbeat-due', heading: 'Inside `due`: one beat', top: due },
    ],
    more: policySections,
  },
  {
    name: 'hook-edit',
    title: 'Hook edit',
    machine: hookEditMachine,
    pictures: [{ file: 'hook-edit', heading: 'Chart', top: hookEditMachine.root }],
  },
  {
    name: 'workspace',
    title: 'Workspace',
    machine: workspaceMachine,
    pictures: [{ file: 'workspace', heading: 'Chart', top: workspaceMachine.root }],
  },
];

/** The content of every file in `docs/statecharts/`, by name. */
export async function generatePages(): Promise<Record<string, string>> {
  const files: Record<string, string> = {};
  for (const { name, title, machine, pictures, more } of CHARTS) {
    for (const picture of pictures) files[`${picture.file}.svg`] = await draw(picture);
    const shown = pictures.map(({ file, heading }) => `## ${heading}\n\n![${title}: ${heading}](${file}.svg)`);
    const sections = [`# ${title}`, machine.root.description, LEGEND, ...shown, await more?.(), ...tablesOf(machine)];
    files[`${name}.md`] = page(sections);
  }
  const rows = CHARTS.map(({ name, title, machine }) => [`[${title}](${name}.md)`, machine.root.description ?? '']);
  files['README.md'] = page([
    '# Statecharts',
    'These machines are the program, and these pages are drawn from them.',
    table(['chart', ''], rows),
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
