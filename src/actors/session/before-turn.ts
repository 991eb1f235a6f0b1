import { systemText } from '../../hooks/answers/result.js';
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
  const entering = parts ? [{ role: 'user' as const, agent: session.agent, parts }] : [];
  const own = parts?.filter((part) => !('synthetic' in part));
  const user = parts && textOf(own?.length ? own : parts.slice(0, 1), 'text');
  const fields = lazy(async () => {
    const history = [...(await session.history()), ...entering];
    return { session: session.ref(), turn, history, user, tools };
  });
  const { result, runs } = await runStage(services, 'before_turn', fields, { session: session.id, signal });
  const lists = runs.flatMap(({ result }) => (result.tools ? [result.tools.map(nameOf)] : []));
  return {
    context: systemText(result.context),
    system: systemText(result.system),
    tools: lists[0]?.filter((name) => lists.every((list) => list.includes(name))),
    skip: result.skip,
  };
}

/** A hook may list a tool by its name, or hand back the object that it was given. */
function nameOf(tool: unknown): string {
  return String((tool as { name?: unknown } | null)?.name ?? tool);
}
