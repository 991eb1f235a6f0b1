import { realpathSync } from 'node:fs';
import { checkArgs } from '../../../hooks/discovery/check-args.js';
import type { Registration } from '../../../hooks/discovery/registration.js';
import type { Stage } from '../../../hooks/protocol.js';
import { callHook, takes } from '../../../hooks/running/call-hook.js';
import type { RunContext } from '../../../hooks/running/run-context.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { STAGE_NAMES, stageOf } from '../../../hooks/stages/names.js';
import { sampleInput } from '../../../hooks/stages/stage-table.js';
import type { Case } from '../../../machines/hook-edit/edit.js';
import { choices, oneLine } from '../../../support/strings.js';
import { patternInJson } from './json-pattern.js';

type Fields = Record<string, unknown>;

interface Callee {
  file: string;
  registration: Registration;
}

/**
 * Runs a hook of a scratch copy on one input, as the plugin would. Paths into the workspace lead into the copy for the hook,
 * and back into the workspace in its answer. Nothing that it answers is acted on.
 */
export async function callInCopy(context: RunContext, hook: Callee, stage: Stage, fields: Fields): Promise<HookRun> {
  const { file, registration } = hook;
  const isTaken =
    stage === 'execute_tool' ? registration.tools.some(({ name }) => name === fields.tool) : takes(registration, stage);
  if (!isTaken) return { file, stage, outcome: 'unhandled', result: {}, log: '', duration: 0 };
  const { root: copy, copyOf: real = copy } = context;
  const run = await callHook(context, hook, stage, movePaths(fields, [real, realpathSync(real)], copy));
  context.signal?.throwIfAborted();
  return movePaths(run, [copy], real);
}

/** Reads a stage's or a tool's name and an input, as a case and `evolve_hook_validate` give them. */
export function resolveCall(
  root: string,
  { file, registration }: Callee,
  { stage: name, input }: Pick<Case, 'stage' | 'input'>,
): { stage: Stage; fields: Fields } {
  const stage = stageOf(name);
  if (stage && stage !== 'execute_tool') return { stage, fields: { ...sampleInput(stage, root, input) } };

  const wanted = stage ? String(input.tool ?? '') : name;
  const tool =
    registration.tools.find((each) => each.fullName === wanted) ??
    registration.tools.find((each) => each.name === wanted);
  if (!tool) {
    const tools = choices(
      wanted,
      registration.tools.map(({ fullName }) => fullName),
    );
    const shown = `"${oneLine(wanted, 80)}"`;
    throw new Error(
      stage
        ? `hooks/${file} has no tool ${shown}. Its tools are: ${tools}.`
        : `${shown} is neither a stage nor a tool of hooks/${file}. The stages are: ${STAGE_NAMES.join(', ')}. Its tools are: ${tools}.`,
    );
  }
  const args = checkArgs({ name: tool.fullName, parameters: tool.parameters }, stage ? input.args : input);
  const given = { ...(stage && input), tool: tool.name, args };
  return { stage: 'execute_tool', fields: { ...sampleInput('execute_tool', root, given) } };
}

/** Rewrites each path into one of the folders `from`, so that it leads into `to`. */
export function movePaths<T extends object>(value: T, from: string[], to: string): T {
  const folders = from.map(patternInJson).join('|');
  const paths = new RegExp(`(?<=[^\\w./-]|\\\\[nt]|://)(${folders})(?![\\w-]|\\.\\w)`, 'g');
  return JSON.parse(JSON.stringify(value).replace(paths, () => JSON.stringify(to).slice(1, -1)));
}
