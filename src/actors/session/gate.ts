import { extend } from '../../hooks/answers/merge-runs.js';
import { isAppended, type Result, systemText } from '../../hooks/answers/result.js';
import { handles } from '../../hooks/hooks.js';
import type { HookFailure, SystemPrompt } from '../../machines/conversation.js';
import type { HeldRequest } from '../../machines/session/session.js';
import { lazy } from '../../support/lazy.js';
import { grantedPromptKey } from '../../workspace/records/session-records.js';
import { coverageOf } from '../../workspace/settings/coverage.js';
import type { Services } from '../services.js';
import { recover } from '../stages/recover.js';
import { runStage } from '../stages/run-stage.js';
import type { Memory } from './memory.js';
import { scopeOf } from './scope.js';
import type { Session } from './session.js';
import { otherSessions } from './summaries.js';

/** The actors that the host waits for: the `gate` region of the session chart. */

type Answered = { failed: boolean } & Partial<HeldRequest>;

/** Gives the texts that enter the session with its next message. */
export async function brief(
  services: Services,
  session: Session,
  signal: AbortSignal,
): Promise<Pick<HeldRequest, 'texts'>> {
  if (!(await scopeOf(services, session, session.addressee)).isOwn) return { texts: [] };
  const message = await formatNotifications(services, session, signal);
  signal.throwIfAborted();
  const { workspace, sessions } = services;
  const takeVerdicts = () => workspace.orElse('read the verdicts', () => workspace.verdicts.take(session.id), []);
  const forChats = session.info.parent
    ? []
    : [...(await sessions.discoverNotes.takeCurrent()), ...(await takeVerdicts())];
  return { texts: [...forChats, ...session.memory.takeNotes(), ...(message ? [message] : [])] };
}

/** Where the hooks' prompt for an agent comes from. */
export interface PromptSource {
  /** The key under which the session keeps it. */
  key: string;
  /** The agent is one of the workspace's. */
  isOwn: boolean;
  /** If only hooks that are granted the agent write it, these are their filenames. With none, there is no such prompt. */
  authors?: string[];
}

/** `system` is opencode's own prompt. A prompt that comes by grants has a key of its own, so that it goes with them. */
export async function promptSourceOf(
  services: Services,
  session: Session,
  agent: string,
  system: string[],
): Promise<PromptSource> {
  const { settings } = services.workspace;
  const { agent_marker: marker } = settings;
  const scope = await scopeOf(services, session, agent);
  if (scope.isOwn && (!marker || system.some((entry) => entry.includes(marker)))) return { key: agent, isOwn: true };
  const { granted } = scope.isOwn ? coverageOf(settings, [agent]) : scope;
  const hooks = granted.length > 0 ? await services.hooks.current() : [];
  const authors = hooks
    .filter((hook) => granted.includes(hook.file) && handles(hook, 'mutate_request'))
    .map(({ file }) => file);
  return { key: grantedPromptKey(agent, authors), isOwn: scope.isOwn, authors };
}

export async function mutate(
  services: Services,
  session: Session,
  request: HeldRequest,
  signal: AbortSignal,
): Promise<Answered> {
  const { system, user, model } = request;
  const { authors } = await promptSourceOf(services, session, session.agent, system);
  const options = { session: session.id, signal, ...(authors && { among: authors }) };
  const fields = lazy(async () => ({ session: session.ref(), history: await session.history(), system, user, model }));
  const { result, runs, failures } = await runStage(services, 'mutate_request', fields, options);
  // A hook that gave nothing but an error has not said what the prompt is, so nothing is frozen yet.
  const isUnsettled = runs.some((run) => run.outcome === 'error' && !run.result.system);
  const cancelling = runs.filter((run) => run.result.cancel).map((run) => run.result.result ?? run.result.cancel ?? '');
  return {
    failed: failures.length > 0 || isUnsettled,
    prompt: systemText(result.system) ?? null,
    // A job that is sent to a project needs what opencode's own prompt says of it: its folder and its AGENTS.md.
    append: isAppended(result) || services.jobs.find(session.ownJob)?.directory !== undefined,
    cancel: cancelling.join('\n') || null,
    failures,
  };
}

export async function freeze(memory: Memory, request: HeldRequest): Promise<{ agent: string }> {
  const { agent, prompt, append } = request;
  await memory.freeze(agent, prompt === null ? null : { text: prompt, append });
  return { agent };
}

/**
 * Adds what `recover` says to what the working hooks gave. If it gives only a `user` text, opencode's own prompt stays.
 */
export async function recoverPrompt(
  services: Services,
  request: HeldRequest & { id: string },
  signal: AbortSignal,
): Promise<{ stopgap?: SystemPrompt }> {
  const recovery = await recover(services, request.failures, { session: request.id, signal });
  const text = systemText([request.prompt ?? '', recovery.system ?? '', recovery.user ?? '']);
  const append = request.prompt ? request.append : !recovery.system || recovery.append;
  return { stopgap: text ? { text, append } : undefined };
}

/** Runs the `compacting` stage. `given` is the instruction that another plugin has set, and the hooks add to it. */
export async function askCompacting(
  services: Services,
  session: Session,
  given: string,
  signal: AbortSignal,
): Promise<Answered> {
  const history = lazy(() => session.history());
  const fields = async (soFar: Result) => ({
    session: session.ref(),
    history: await history(),
    prompt: extend(given, soFar.prompt),
  });
  const { result, failures } = await runStage(services, 'compacting', fields, { session: session.id, signal });
  const isOurs = session.memory.isManaged() && (await scopeOf(services, session)).isOwn;
  const prompt = result.prompt ?? (isOurs ? services.workspace.prompts().compaction : undefined);
  return { failed: failures.length > 0, prompt: prompt?.trim() ? extend(given, prompt) : null, failures };
}

/** Runs `recover` for a stage whose failure starts no turn, and keeps what it says for the session's next one. */
export async function recoverForNextTurn(
  services: Services,
  session: Session,
  failures: HookFailure[],
  signal?: AbortSignal,
): Promise<void> {
  const { user } = await recover(services, failures, { session: session.id, signal });
  if (user) await session.memory.addNote(user);
}

async function formatNotifications(
  services: Services,
  session: Session,
  signal: AbortSignal,
): Promise<string | undefined> {
  const unread = session.memory.unread();
  if (!unread) return undefined;
  const fields = lazy(async () => ({
    session: session.ref(session.addressee),
    notifications: unread.entries,
    sessions: await otherSessions(services, session.host, services.heartbeat.sessionId()).catch(() => []),
  }));
  const options = { session: session.id, agent: session.addressee, signal };
  const run = unread.entries.length > 0 ? await runStage(services, 'format_notification', fields, options) : undefined;
  // The batch waits for the next turn if the hook that would have formatted it failed.
  if (signal.aborted || (run?.failures.length && !run.result.message)) return undefined;
  session.memory.markRead(unread.cursor);
  return run?.result.message;
}
