import { type Hook, handles } from '../../hooks/hooks.js';
import { STAGES, type Stage } from '../../hooks/protocol.js';
import type { Reason } from '../../hooks/stages/dialect.js';
import { newNameOf } from '../../hooks/stages/names.js';
import { describeCovered } from '../../workspace/settings/coverage.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import { type Finding, ok, warning } from './finding.js';

/** Which stages a hook will get, under which names, and why if it lists none. */
export function describeStages(hook: Hook): string {
  const stages = STAGES.filter((stage) => stage !== 'discover' && handles(hook, stage));
  const names = stages.map((stage) => hook.dialect.choose(stage).name).join(', ') || 'none';
  if (hook.registration.stages) return `stages: ${names}`;
  return [`stages: ${names}, as it lists none`, ...stages.flatMap((stage) => whyNamed(hook, stage))].join('\n');
}

export function checkStages({ file, registration, learned }: Hook): Finding[] {
  return [
    ...registration.unfired.map((stage) =>
      warning(`hooks/${file}: "stages" lists ${stage}, which this plugin never fires.`),
    ),
    ...registration.findings.map((finding) => {
      const { level, message } = typeof finding === 'string' ? ok(finding) : finding;
      return { level, message: `hooks/${file}: ${message}` };
    }),
    ...learned.slips.map(warning),
  ];
}

export function checkScope(settings: Settings): Finding[] {
  const { agent_marker } = settings;
  const who = describeCovered(settings);
  const gate = agent_marker ? `, and mutate_request only where the prompt holds "${agent_marker}"` : '';
  return [ok(`hooks and tools apply to ${who}${gate}`)];
}

function whyNamed({ dialect }: Hook, stage: Stage): string[] {
  const renamed = newNameOf(stage);
  if (!renamed) return [];
  const { name, reason } = dialect.choose(stage);
  const reasons: Record<Reason, string> = {
    stages: 'its discover lists it',
    answered: 'it has answered an old name with "unknown hook"',
    source: `its source has that, and not ${stage}`,
    default: `the old name, until it answers "unknown hook". To get ${renamed}, list it in "stages"`,
  };
  return [`  ${name}: ${reasons[reason]}`];
}
