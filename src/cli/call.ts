import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import { z } from 'zod';
import { checkArgs } from '../hooks/check-args.js';
import { Hooks, type StageRun } from '../hooks/hooks.js';
import { STAGES, type Stage, type StageFields } from '../hooks/protocol.js';
import { choices } from '../support/strings.js';
import { sortOut } from '../tools/catalogue.js';
import { findHookFiles } from '../workspace/find-hooks.js';
import { parseJsonc } from '../workspace/parse-jsonc.js';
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
  const stages = STAGES.filter((stage) => stage !== 'execute_tool');
  if (!tool && !(stages as string[]).includes(name)) {
    const tools = accepted.map(({ fullName }) => fullName);
    throw new Error(
      `"${name}" is neither a stage to call nor a hook's tool.\nStages: ${stages.join(', ')}\nTools: ${choices(name, tools)}`,
    );
  }
  const stage = tool ? 'execute_tool' : (name as Stage);
  const own = tool ? { tool: tool.name, args: checkArgs({ name, parameters: tool.parameters }, given) } : given;
  const only = tool?.file ?? options.hook;
  const run = await hooks.run(stage, { ...sampleFields(workspace.root)[stage], ...own } as StageFields[Stage], {
    only,
  });

  const skipped = findHookFiles(workspace.root)
    .filter(({ file }) => !only && !run.runs.some((each) => each.file === file))
    .map(({ file, executable }) => ({
      file,
      reason: executable ? `its "stages" does not list ${stage}` : 'it is not executable',
    }));
  if (run.runs.some(({ outcome }) => outcome === 'failed' || outcome === 'error')) process.exitCode = 1;
  if (options.json) printJson({ stage, runs: run.runs, skipped, result: run.result });
  else printRuns(run, skipped);
}

function printRuns({ runs, result }: StageRun, skipped: Array<{ file: string; reason: string }>): void {
  for (const { file, outcome, duration, failure, log, result: own } of runs) {
    print(`${file}: ${outcome}, ${duration} ms`, indent(failure ?? JSON.stringify(own)));
    if (log && !failure?.includes(log)) print(indent(`log: ${log}`));
  }
  for (const { file, reason } of skipped) print(`${file}: not run, because ${reason}`);
  print('', 'Merged result:', JSON.stringify(result, null, 2));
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
