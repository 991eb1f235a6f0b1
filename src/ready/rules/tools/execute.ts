import type { SessionRef } from '../../../protocol/shapes.js';
import { type Handler, HookError } from '../../shared/serve-hook.js';
import { isUnattended } from '../news.js';
import { RuleBook } from '../rule-book.js';
import { planAddition } from './add.js';
import { planLift } from './lift.js';
import { listRules } from './list.js';

export const executeTool: Handler<'execute_tool'> = async ({ tool, args, session, cwd }) => {
  const book = new RuleBook(cwd, session.directory);
  return { result: tool === 'list' ? listRules(book) : await plan(book, `rules_${tool}`, args, session)() };
};

/** Says why a call of `rules_add` or `rules_lift` would be refused, if it would. It changes nothing. */
export function refusalOf(book: RuleBook, tool: string, args: unknown, session: SessionRef): string | undefined {
  try {
    return void plan(book, tool, args, session);
  } catch (error) {
    if (error instanceof HookError) return error.message;
    throw error;
  }
}

/** Checks a call, and gives the function that carries it out. */
function plan(book: RuleBook, tool: string, given: unknown, session: SessionRef): () => Promise<string> | string {
  if (isUnattended(session))
    throw new HookError('Nobody can add or lift a rule in a beat or a job. Your owner can, in a chat of their own.');
  const args = (given ?? {}) as Record<string, unknown>;
  if (tool === 'rules_add') return planAddition(book, args);
  if (tool === 'rules_lift') return planLift(book, args, session);
  throw new HookError(`There is no tool ${tool}.`);
}
