import { statSync } from 'node:fs';
import type { HookOutput, StageInput, StageName } from '../shared/serve-hook.js';
import { attempt, realPathOf } from '../tool-call/paths.js';
import { TOOLS } from './calls.js';
import { type Command, describe, namesIn, TOOL_EVENTS } from './command.js';
import { scriptFaults } from './missing-scripts.js';
import { listedProjects, PROJECTS, type SettingsFile, settingsFiles } from './settings.js';
import { STAGES } from './stages.js';

type Findings = NonNullable<HookOutput['findings']>;

export function discover({ cwd }: StageInput<'discover'>): HookOutput {
  const workspace = realPathOf(cwd);
  const projects = listedProjects(workspace);
  const missing = projects.filter((path) => !attempt(() => statSync(path).isDirectory()));
  const findings = [
    ...missing.map((path) => warning(`${PROJECTS} lists ${path}, which is no folder.`)),
    ...settingsFiles(workspace, [workspace, ...projects]).flatMap(findingsOn),
  ];
  return {
    name: 'claude-code',
    stages: Object.keys(STAGES) as StageName[],
    // A guard sees a call's final arguments, and the call is denied if this hook fails.
    guard: true,
    prewarm: true,
    // A rehearsal would really run the commands.
    rehearse: [],
    findings:
      findings.length > 0
        ? findings
        : [`it finds no hooks to run. To run a project's, list its folder in ${PROJECTS}.`],
  };
}

/** What `doctor` shows of one file. */
function findingsOn({ path, isUsers, commands, leftOut, faults, disablesAll }: SettingsFile): Findings {
  const warnings = [
    ...leftOut,
    ...(disablesAll ? ['disableAllHooks is on, so no command runs.'] : []),
    ...commands.flatMap(whyNeverRun),
  ];
  const broken = commands.flatMap((command) =>
    scriptFaults(command, !isUsers).map((fault) => `In ${path}, a hook of ${command.event} can't start: ${fault}.`),
  );
  return [
    ...(commands.length > 0 ? [[`${path} has:`, ...commands.map(describe)].join('\n  ')] : []),
    ...[...new Set(warnings)].map((text) => warning(`in ${path}, ${text}`)),
    ...[...new Set([...faults, ...broken])].map((message) => ({ level: 'problem', message }) as const),
  ];
}

function whyNeverRun({ event, matcher, condition }: Command): string[] {
  if (!TOOL_EVENTS.some((each) => each === event))
    return condition ? [`a hook of ${event} never runs, since "if" is only for tools.`] : [];
  const misnamed = (what: string, name = ''): string[] => {
    const [right = []] = TOOLS.get(name.toLowerCase()) ?? [];
    return right.length > 0 && !right.includes(name) ? [`${what} "${name}" matches no tool. Write "${right[0]}".`] : [];
  };
  return [
    ...namesIn(matcher).flatMap((name) => misnamed('the matcher', name)),
    ...misnamed('in "if",', condition?.tool),
  ];
}

const warning = (message: string) => ({ level: 'warning', message }) as const;
