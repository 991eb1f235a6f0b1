import { realpathSync } from 'node:fs';
import { checkArgs } from '../../../hooks/discovery/check-args.js';
import type { Registration } from '../../../hooks/discovery/registration.js';
import { toRegistration } from '../../../hooks/discovery/registration.js';
import type { Stage } from '../../../hooks/protocol.js';
import { callHook, takes } from '../../../hooks/running/call-hook.js';
import type { RunContext } from '../../../hooks/running/run-context.js';
import type { HookRun } from '../../../hooks/running/run-hook.js';
import { problemOf, runHook } from '../../../hooks/running/run-hook.js';
import { STAGE_NAMES, stageOf } from '../../../hooks/stages/names.js';
import { sampleInput } from '../../../hooks/stages/stage-table.js';
import type { Case } from '../../../machines/hook-edit/edit.js';
import { choices, oneLine, patternInJson } from '../../../support/strings.js';

type Fields = Record<string, unknown>;

/** A stage, and the input to run it on. */
export interface StageCall {
  stage: Stage;
  fields: Fields;
}

/** A hook of a scratch copy, as it has described itself there. */
export interface HookInCopy {
  file: string;
  discover: HookRun;
  /** There is none if `discover` failed, or answered with nothing but an error. */
  registration?: Registration;
  /**
   * Runs the hook on one input, as the plugin would. Paths into the workspace lead into the copy for the hook, and back
   * into the workspace in its answer. Nothing that it answers is acted on. Without a registration, this gives the failed
   * run of `discover`.
   */
  call(call: StageCall, registration?: Registration): Promise<HookRun>;
}

/** Runs the `discover` of a hook in a scratch copy, and gives the means to call it there. */
export async function hookInCopy(context: RunContext, file: string): Promise<HookInCopy> {
  const { root: copy, copyOf: real = copy, signal } = context;
  const discover = await runHook({ ...context, file, stage: 'discover', fields: {} });
  signal?.throwIfAborted();
  const own = problemOf(discover) ? undefined : toRegistration(file, discover.result);

  async function call({ stage, fields }: StageCall, registration = own): Promise<HookRun> {
    if (!registration) return movePaths(discover, [copy], real);
    const isTaken =
      stage === 'execute_tool'
        ? registration.tools.some(({ name }) => name === fields.tool)
        : takes(registration, stage);
    if (!isTaken) return unhandledRun(file, stage);
    const run = await callHook(
      context,
      { file, registration },
      stage,
      movePaths(fields, [real, realpathSync(real)], copy),
    );
    signal?.throwIfAborted();
    return movePaths(run, [copy], real);
  }
  return { file, discover, registration: own, call };
}

export function unhandledRun(file: string, stage: Stage): HookRun {
  return { file, stage, outcome: 'unhandled', result: {}, log: '', duration: 0 };
}

/** Reads a stage's or a tool's name and an input, as a case and `evolve_hook_validate` give them. */
export function resolveCall(
  root: string,
  { file, registration }: { file: string; registration: Registration },
  { stage: name, input }: Pick<Case, 'stage' | 'input'>,
): StageCall {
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
