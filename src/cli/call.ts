import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import * as z from 'zod';
import { checkArgs } from '../hooks/check-args.js';
import { Hooks, type StageRun } from '../hooks/hooks.js';
import { STAGE_NAMES, stageOf } from '../hooks/names.js';
import type { Stage, StageFields } from '../hooks/protocol.js';
import type { Result } from '../hooks/result.js';
import type { HookRun } from '../hooks/run-hook.js';
import { choices } from '../support/strings.js';
import { sortOut } from '../tools/catalogue.js';
import { findHookFiles } from '../workspace/editable/find-hooks.js';
import { parseJsonc } from '../workspace/settings/parse-jsonc.js';
import { decodeText } from '../workspace/text.js';
import { sampleFields } from './samples.js';
import { type CommonOptions, indent, openWorkspace, print, printJson, workspaceCommand } from './shared.js';

interface Options extends CommonOptions {
  input?: string;
  hook?: string;
}

export function callCommand(): Command {
  return workspaceCommand(
    'call',
    "run a stage or a hook's tool by hand; notifications and actions are shown, not performed",
  )
    .argument('<stage>', "a stage, or a tool's full name")
    .option(
      '-i, --input <json>',
      "fields over the sample input, or a tool's arguments; @file reads a file, and - stdin",
    )
    .option('--hook <file>', 'run this hook alone')
    .action(call);
}

async function call(name: string, options: Options): Promise<void> {
  const workspace = openWorkspace(options);
  const hooks = new Hooks(workspace);
  const given = readInput(options.input);
  const current = await hooks.current();
  const { accepted } = sortOut(current);
  const files = current.map(({ file }) => file);
  if (options.hook && !files.includes(options.hook))
    throw new Error(`There is no hook "${options.hook}". The hooks are: ${choices(options.hook, files)}.`);

  const tool = accepted.find(({ fullName }) => fullName === name);
  const stages = STAGE_NAMES.filter((stage) => stage !== 'execute_tool');
  if (!tool && !(stages as string[]).includes(name)) {
    const tools = accepted.map(({ fullName }) => fullName);
    throw new Error(
      `"${name}" is neither a stage to call nor a hook's tool.\nStages: ${stages.join(', ')}\nTools: ${choices(name, tools)}`,
    );
  }
  const stage = tool ? 'execute_tool' : (stageOf(name) as Stage);
  const own = tool
    ? { tool: tool.name, args: checkArgs({ name, parameters: tool.parameters }, given) }
    : underOldNames(stage, given);
  const only = tool?.file ?? options.hook;
  const fields = { ...sampleFields(workspace.root)[stage], ...own } as StageFields[Stage];
  const session = (fields as { session?: { id?: string } }).session?.id;
  const run = await hooks.run(stage, (soFar) => ({ ...fields, ...handedOn(stage, soFar) }), { only, session });

  const skipped = findHookFiles(workspace.root)
    .filter(({ file }) => !only && !run.runs.some((each) => each.file === file))
    .map(({ file, executable }) => ({
      file,
      reason: executable ? `its "stages" does not list ${name}` : 'it is not executable',
    }));
  if (run.runs.some(({ outcome }) => outcome === 'failed' || outcome === 'error')) process.exitCode = 1;
  if (options.json)
    printJson({ stage: tool ? stage : name, runs: run.runs.map(shown), skipped, result: asPrinted(run.result) });
  else printRuns(run, skipped);
}

/** The input of a renamed stage may be given by either name's fields. */
function underOldNames(stage: Stage, given: Record<string, unknown>): Record<string, unknown> {
  const { call_id: callID, transcript: history, result } = given;
  const output = stage === 'tool_after' ? result : undefined;
  const renamed = Object.entries({ callID, history, output }).filter(([, value]) => value !== undefined);
  return { ...Object.fromEntries(renamed), ...given };
}

/** What a hook sees of the answers before its own. */
function handedOn(stage: Stage, { args, output, prompt }: Result): object {
  if (stage === 'tool_before' && args) return { args };
  if (stage === 'tool_after' && output !== undefined) return { output };
  return prompt ? { prompt } : {};
}

function asPrinted({ output, ...result }: Result): Result {
  return output === undefined ? result : { ...result, result: output };
}

function shown({ blank: _, ...run }: HookRun): HookRun {
  return { ...run, result: asPrinted(run.result) };
}

function printRuns({ runs, result }: StageRun, skipped: Array<{ file: string; reason: string }>): void {
  for (const { file, calledAs, outcome, duration, failure, log, slips = [], result: own } of runs.map(shown)) {
    const who = calledAs ? `${file}, as ${calledAs}` : file;
    print(`${who}: ${outcome}, ${duration} ms`, indent(failure ?? JSON.stringify(own)));
    if (log && !failure?.includes(log)) print(indent(`log: ${log}`));
    for (const slip of slips) print(indent(`warning: ${slip}`));
  }
  for (const { file, reason } of skipped) print(`${file}: not run, because ${reason}`);
  print('', 'Merged result:', JSON.stringify(asPrinted(result), null, 2));
}

function readInput(option = '{}'): Record<string, unknown> {
  const source = option === '-' ? 0 : option.startsWith('@') ? option.slice(1) : undefined;
  const { text, problem } = decodeText(source === undefined ? Buffer.from(option) : readFileSync(source));
  const { value, error } = parseJsonc(text);
  const { data } = z.record(z.string(), z.unknown()).safeParse(value);
  if (problem || error || !data)
    throw new Error(`--input must be one JSON object${problem || error ? `: ${problem ?? error}` : ''}.`);
  return data;
}
