import { basename, join } from 'node:path';
import type { Hook } from '../../hooks/discovery/discovery.js';
import { handles } from '../../hooks/hooks.js';
import { namesInSource } from '../../hooks/source/source-names.js';
import { stageOf } from '../../hooks/stages/names.js';
import { namesIn } from '../../support/files.js';
import { matches } from '../../support/wildcard.js';
import { AGENT_FOLDERS, agentsInConfig, filesIn, readAgent } from '../../workspace/agent-definition.js';
import { hookPath } from '../../workspace/editable/find-hooks.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import { coverageOf, includes } from '../../workspace/settings/coverage.js';
import type { Workspace } from '../../workspace/workspace.js';
import { configFolder, configsIn, globalFolder } from '../register/opencode-config.js';
import type { Finding } from './finding.js';
import { warning } from './finding.js';

/** The agents of opencode's that a person can choose. Both have a shell, and their subagents get the hooks that they do. */
const BUILT_IN = ['build', 'plan'];
/** These work only for another agent, or have no tools. */
const HELPERS = ['general', 'explore', 'title', 'summary', 'compaction'];

/** Warns of each hook that looks at tool calls, and never sees those of an agent that has a shell. */
export function checkCoverage({ root, settings }: Workspace, hooks: Hook[]): Finding[] {
  const watching = hooks.filter((hook) => looksAtCalls(root, hook));
  const withShell = watching.length > 0 ? agentsWithShell(root) : [];
  return watching.flatMap(({ file, registration }) => {
    const missed = withShell.filter((agent) => !includes(coverageOf(settings, [agent]), file));
    if (missed.length === 0) return [];
    const what = registration.guard ? 'is a guard' : 'takes tool_before';
    const who = `${missed.join(', ')}, which ${missed.length === 1 ? 'has' : 'have'} a shell`;
    const line = Object.hasOwn(settings.hook_grants, file)
      ? `add this to its entry in "hook_grants" of ${SETTINGS_FILE}: "agents": ["*"]`
      : `add this to "hook_grants" in ${SETTINGS_FILE}: ${JSON.stringify(file)}: { "agents": ["*"] }`;
    return warning(`hooks/${file} ${what}, but does not cover ${who}.\nTo cover every agent, ${line}`);
  });
}

/** A hook that lists no stages is started for all, so there its source must show that it cares about this one. */
function looksAtCalls(root: string, hook: Hook): boolean {
  const { guard, stages } = hook.registration;
  const isInSource = () => namesInSource(hookPath(root, hook.file)).some((name) => stageOf(name) === 'tool_before');
  return handles(hook, 'tool_before') && (guard || stages !== undefined || isInSource());
}

/** Goes by opencode's global config and the workspace's. A project may define further agents. */
function agentsWithShell(root: string): string[] {
  const folders = [...new Set([globalFolder(), configFolder()]), join(root, '.opencode')];
  const names = [...new Set([...BUILT_IN, ...folders.flatMap(agentsDefinedIn)])];
  return names.filter((name) => !HELPERS.includes(name) && hasShell(name, folders));
}

function hasShell(name: string, folders: string[]): boolean {
  try {
    const agent = readAgent(
      folders.flatMap((folder) => filesIn(folder, name)),
      name,
    );
    const rule = Object.entries(agent?.permission ?? {}).findLast(([key]) => matches(key, 'bash') || key === 'shell');
    return !agent?.disable && !agent?.disabled && agent?.mode !== 'subagent' && rule?.[1] !== 'deny';
  } catch {
    return true;
  }
}

function agentsDefinedIn(folder: string): string[] {
  const files = AGENT_FOLDERS.flatMap((each) => namesIn(join(folder, each))).filter((name) => name.endsWith('.md'));
  const configured = configsIn(folder).flatMap(({ exists, problem, form }) =>
    exists && !problem ? Object.keys(agentsInConfig(form.text)) : [],
  );
  return [...configured, ...files.map((name) => basename(name, '.md'))];
}
