import { printedKey, type ResultKey, shapeOf } from '../answers/result.js';
import { STAGES, type Stage, type StageName } from '../protocol.js';
import { stageOf } from './names.js';
import { rowOf, sampleInput } from './stage-table.js';

/** One line for each stage: when it is fired, and the keys of its result. */
export function listStages(): string {
  return STAGES.map((stage) => {
    const { when, result, renamed } = rowOf(stage);
    const keys = Object.keys(result).join(', ');
    return `${stage}${renamed ? ` (or ${renamed.name})` : ''}: ${when}${keys && ` -> ${keys}`}`;
  }).join('\n');
}

/** All that it takes to write a hook for one stage. */
export function describeStage(name: StageName): string {
  const stage = stageOf(name) as Stage;
  const { when, input, result, otherwise, example, renamed, hasEffects, observational, mustBeListed } = rowOf(name);
  const aliases = name === stage ? [] : Object.entries(renamed?.aliases ?? {});
  const added = name === stage ? Object.entries(renamed?.result ?? {}) : [];
  const describeKey = ([key, effect]: [string, string]): string =>
    `  ${printedKey(key)} (${shapeOf(key as ResultKey)}): ${effect}${effect.endsWith(' gets') ? ' this' : ''}`;
  return [
    `${name}: ${when}.${mustBeListed ? ' Only a hook whose "stages" lists it gets it.' : ''}`,
    'Input on stdin, beside hook, cwd, prompts, host, session, now and timezone:',
    ...Object.entries(input).flatMap(([key, { description }]) => (key === 'session' ? [] : `  ${key}: ${description}`)),
    ...aliases.map(([alias, key]) => `  ${alias}: the same as ${key}`),
    'Result, as a JSON object on stdout:',
    ...Object.entries(result).map(describeKey),
    ...(hasEffects ? EFFECTS : []),
    `With ${Object.keys(result).length > 0 ? '{}' : 'any answer'}, ${otherwise}.`,
    ...(added.length > 0 ? [`If "stages" lists it as ${renamed?.name}, also:`, ...added.map(describeKey)] : []),
    `If the hook fails, its output is dropped${observational ? ' and that is logged' : ' and recover is called'}.`,
    `Sample input: ${JSON.stringify(sampleInput(stage, '/project'))}`,
    `Example answer: ${JSON.stringify(example)}`,
  ].join('\n');
}

const EFFECTS = [
  '  modified (a list of files): they are committed',
  '  notify (a list): other sessions get it through format_notification',
  '  actions (a list): {"type": "report", "message"} tells the owner, {"type": "send", "session_id", "message"} prompts a session',
];
