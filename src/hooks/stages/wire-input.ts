import { lazy } from '../../support/lazy.js';
import { isoTime } from '../../support/local-time.js';
import { isTimeZone } from '../../workspace/settings/settings-schema.js';
import { projectIn } from '../confinement/project.js';
import { type HistoryMessage, type HostInfo, STAGES, type StageName } from '../protocol.js';
import type { RunContext } from '../running/run-context.js';
import type { Dialect } from './dialect.js';
import { newNameOf } from './names.js';
import { rowOf } from './stage-table.js';

const HOST: HostInfo = {
  name: 'opencode-evolve',
  version: 3,
  stages: STAGES.map((stage) => newNameOf(stage) ?? stage),
};

/** A `TZ` that names no IANA zone counts as UTC. */
const systemTimeZone = lazy(() => {
  const { timeZone } = new Intl.DateTimeFormat().resolvedOptions();
  return timeZone && isTimeZone(timeZone) ? timeZone : 'UTC';
});

/** The session id that a hook gets where there is no session. */
export const NO_SESSION = 'ses_none';

type Fields = Record<string, unknown> & { history?: HistoryMessage[] };

/** Whether a call needs the session's history, where the stage's own fields have none. */
export function wantsHistory(dialect: Dialect, name: StageName, isNewName: boolean): boolean {
  return name === 'before_stop' || dialect.version() === 2 || (isNewName && dialect.listsNothing());
}

/** What a hook reads on stdin. `fields` are those of the stage's old name. */
export function wireInput(name: StageName, { root, prompts, settings }: RunContext, given: Fields): object {
  const fields = withProject(given);
  const session = { id: NO_SESSION, agent: '', directory: root };
  const timezone = settings?.timezone ?? systemTimeZone();
  const common = { hook: name, cwd: root, prompts, host: HOST, session, now: isoTime(Date.now(), timezone), timezone };
  const { renamed } = rowOf(name);
  if (renamed?.name !== name) return { ...common, ...fields };
  const aliases = Object.entries(renamed.aliases).map(([alias, key]) => [alias, fields[key]]);
  return { ...common, ...renamed.defaults, ...fields, ...Object.fromEntries(aliases) };
}

function withProject(fields: Fields): Fields {
  const { root, mainWorktree } = projectIn(fields) ?? {};
  if (!root) return fields;
  return { ...fields, session: { ...(fields.session as object), project: root, main_worktree: mainWorktree } };
}
