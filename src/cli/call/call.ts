import { readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import * as z from 'zod';
import { asPrinted, type Result, type ResultKey } from '../../hooks/answers/result.js';
import { checkArgs } from '../../hooks/discovery/check-args.js';
import { type Hook, Hooks, type StageRun } from '../../hooks/hooks.js';
import type { Stage } from '../../hooks/protocol.js';
import { explainRun } from '../../hooks/running/explain-run.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import { STAGE_NAMES, stageOf } from '../../hooks/stages/names.js';
import { rowOf, sampleInput } from '../../hooks/stages/stage-table.js';
import { statOf } from '../../support/files.js';
import { choices, indent } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';
import { builtinsFor, sortOut } from '../../tools/catalogue.js';
import { findHookFiles } from '../../workspace/editable/find-hooks.js';
import { coverageOf, describeCovered } from '../../workspace/settings/coverage.js';
import { parseJsonc } from '../../workspace/settings/parse-jsonc.js';
import { currentNameOf } from '../setup/python-copies.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from '../shared.js';
import { asAgent, describeAgent, hooksForOtherAgent, whatAgentGets } from './as-agent.js';
import { pin } from './pin.js';

interface Options extends CommonOptions {
  input?: string;
  hook?: string;
  agent?: string;
  pin?: string;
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
    .option('--agent <name>', 'run only the hooks that cover this agent, as that agent')
    .option('--pin <name>', 'save the run as a case, which every later edit must pass')
    .action(call);
}

async function call(name: string, options: Options): Promise<void> {
  const workspace = openWorkspace(options);
  const hooks = new Hooks(workspace);
  const given = readInput(options.input);
  const current = await hooks.current();
  const { accepted } = sortOut(current);
  const chosen = options.hook && hookNamed(options.hook, workspace.root, current);

  const tool = accepted.find(({ fullName }) => fullName === name);
  const stages = STAGE_NAMES.filter((stage) => stage !== 'execute_tool');
  if (!tool && !(stages as string[]).includes(name)) {
    const tools = accepted.map(({ fullName }) => fullName);
    throw new Error(
      `"${name}" is neither a stage to call nor a hook's tool.\nStages: ${stages.join(', ')}\nTools: ${choices(name, tools)}`,
    );
  }
  const stage = tool ? 'execute_tool' : (stageOf(name) as Stage);
  const own = tool ? { tool: tool.name, args: checkArgs({ name, parameters: tool.parameters }, given) } : given;
  const only = tool?.file ?? chosen;
  const { agent } = options;
  const coverage = agent === undefined ? undefined : coverageOf(workspace.settings, [agent]);
  const among = coverage?.isOwn === false ? hooksForOtherAgent(coverage, stage) : undefined;
  const covers = (file: string): string => describeCovered(workspace.settings, file);
  if (only && among?.includes(only) === false)
    throw new Error(`${agent} does not get ${name} from hooks/${only}, which covers ${covers(only)}.`);
  const fields = asAgent(sampleInput(stage, workspace.root, own), agent);
  const isRepair = builtinsFor().find((each) => each.name === given.tool)?.forRepairs;
  const session = (fields as { session?: { id?: string } }).session?.id;
  const run = await hooks.run(stage, (soFar) => ({ ...fields, ...handedOn(stage, soFar) }), {
    only,
    among,
    isRepair,
    session,
  });

  const skipped = findHookFiles(workspace.root)
    .filter(({ file }) => !only && !run.runs.some((each) => each.file === file))
    .map(({ file }) => ({
      file,
      reason:
        among?.includes(file) === false
          ? `${agent} does not get ${name} from it: it covers ${covers(file)}`
          : whySkipped(
              current.find((hook) => hook.file === file),
              stage,
              name,
            ),
    }));
  if (run.runs.some(({ outcome }) => outcome === 'failed' || outcome === 'error')) process.exitCode = 1;
  const pinned =
    options.pin === undefined
      ? undefined
      : await pin(workspace, run.runs, { name: options.pin, stage: name, input: given });
  const gets = agent === undefined || !coverage ? undefined : whatAgentGets(agent, coverage, current);
  if (options.json)
    printJson({
      stage: tool ? stage : name,
      runs: run.runs.map((each) => ({ ...shown(each), covers: covers(each.file) })),
      agent: gets,
      skipped,
      result: asPrinted(run.result),
      pinned,
    });
  else {
    // That a hook has no use for the stage is news only if no hook has.
    const worthSaying = skipped.filter(({ reason }) => run.runs.length === 0 || reason !== notListed(name));
    printRuns(run, worthSaying, current, covers);
  }
  if (gets && !options.json) print('', describeAgent(gets));
  if (pinned && !options.json) print('', `Pinned as "${options.pin}" in ${pinned}.`);
}

function whySkipped(hook: Hook | undefined, stage: Stage, name: string): string {
  if (!hook) return 'it is not executable';
  const isBrokenGuard = hook.failure && hook.registration.guard && stage === 'tool_before';
  return isBrokenGuard ? 'it is a guard whose discover fails' : notListed(name);
}

const notListed = (name: string): string => `its "stages" does not list ${name}`;

/** Takes a filename, or a path from the workspace or from the working directory, as a shell completes it. */
function hookNamed(given: string, root: string, hooks: Hook[]): string {
  const files = hooks.map(({ file }) => file);
  const folder = statOf(join(root, 'hooks'))?.ino;
  const isInHooks = [join(root, 'hooks'), root, '.'].some(
    (from) => statOf(dirname(resolve(from, given)))?.ino === folder,
  );
  const file = currentNameOf(root, basename(given));
  if (isInHooks && files.includes(file)) return file;
  throw new Error(`There is no hook "${given}". The hooks are: ${choices(given, files)}.`);
}

/** What a hook sees of the answers before its own. */
function handedOn(stage: Stage, soFar: Result): object {
  const key = rowOf(stage).handedOn as ResultKey | undefined;
  return key && soFar[key] !== undefined ? { [key]: soFar[key] } : {};
}

function shown({ blank: _, ignoredKeys: __, files: ___, ...run }: HookRun): HookRun {
  return { ...run, result: asPrinted(run.result) };
}

function printRuns(
  { runs, result }: StageRun,
  skipped: Array<{ file: string; reason: string }>,
  hooks: Hook[],
  covers: (file: string) => string,
): void {
  for (const run of runs) {
    const { file, calledAs, outcome, duration, failure, log, slips = [], result: own } = shown(run);
    const who = calledAs ? `${file}, as ${calledAs}` : file;
    print(`${who}: ${outcome}, ${duration} ms`, indent(failure ?? JSON.stringify(own)));
    if (log && !failure?.includes(log)) print(indent(`log: ${log}`));
    for (const slip of slips) print(indent(`warning: ${slip}`));
    const registration = hooks.find((hook) => hook.file === file)?.registration;
    if (run.stage !== 'discover')
      for (const effect of explainRun(run, registration)) print(indent(`effect: ${effect}`));
    print(indent(`covers: ${covers(file)}`));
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
