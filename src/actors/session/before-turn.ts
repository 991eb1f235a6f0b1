import { systemText } from '../../hooks/answers/result.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import { textOf } from '../../machines/session/session.js';
import type { NextRequest, TurnChanges } from '../../machines/session/stages.js';
import { lazy } from '../../support/lazy.js';
import type { Services } from '../services.js';
import { runStage } from '../stages/run-stage.js';
import type { Session } from './session.js';

/** Runs the `before_turn` stage. A tool stays on offer only if every hook that lists tools has it. */
export async function beforeTurn(
  services: Services,
  session: Session,
  { turn, parts, tools }: NextRequest,
  signal: AbortSignal,
): Promise<TurnChanges> {
  const agent = parts ? session.addressee : session.agent;
  const entering = parts ? [{ role: 'user' as const, agent, parts }] : [];
  const own = parts?.filter((part) => !('synthetic' in part));
  const user = parts && textOf(own?.length ? own : parts.slice(0, 1), 'text');
  const interrupted = (parts && session.wasInterrupted) || undefined;
  if (parts) [session.wasInterrupted, session.keptAnswers] = [false, []];
  const fields = lazy(async () => {
    const history = [...(await session.history()), ...entering];
    return { session: session.ref(agent), turn, history, user, interrupted, tools };
  });
  const kept = session.keptAnswers;
  const options = { session: session.id, agent, signal, except: kept.map(({ file }) => file) };
  const { result, runs } = await runStage(services, 'before_turn', fields, options);
  // The texts keep the hooks' order, whichever of them were asked, or the provider's cache would be lost.
  const order = (await services.hooks.current()).map(({ file }) => file);
  const answers = order.flatMap((file) => [...kept, ...runs].filter((answer) => answer.file === file));
  session.keptAnswers = answers.filter(({ result }) => result.keep);
  const lists = answers.flatMap(({ result }) => (result.tools ? [result.tools.map(nameOf)] : []));
  return {
    context: systemText(result.context),
    system: systemOf(answers),
    tools: lists[0]?.filter((name) => lists.every((list) => list.includes(name))),
    skip: result.skip,
  };
}

/** What hooks have added to the system prompt until the next message. A request outside a turn must begin in the same way. */
export const keptSystem = ({ keptAnswers }: Session): string | undefined => systemOf(keptAnswers);

function systemOf(answers: HookRun[]): string | undefined {
  return systemText(answers.flatMap(({ result }) => result.system ?? []));
}

/** A hook may list a tool by its name, or hand back the object that it was given. */
function nameOf(tool: unknown): string {
  return String((tool as { name?: unknown } | null)?.name ?? tool);
}
