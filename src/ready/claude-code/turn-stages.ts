import type { HookOutput, StageInput } from '../shared/serve-hook.js';
import { joined, refusalIn } from './answer.js';
import type { Session } from './session.js';
import { afterThrownErrors } from './tool-stages.js';
import { typedTexts } from './transcript.js';

/** Fires SessionStart and UserPromptSubmit as a message enters. Later in the turn, it looks for calls that have failed. */
export async function beforeTurn(session: Session, { turn, history }: StageInput<'before_turn'>): Promise<HookOutput> {
  const { memory } = session;
  session.writeTranscript(history);
  if (turn > 0) {
    const system = await afterThrownErrors(session, history);
    const halt = memory.recall('halt');
    if (halt) return { skip: { reason: halt } };
    return system ? { system } : {};
  }
  memory.take('halt');
  if (session.ref.parent) return {};

  const answers = [];
  const started = memory.recall('started');
  if (started !== process.ppid) {
    const isNew = history.every(({ role }) => role === 'user');
    const source = started === 'compacted' ? 'compact' : isNew ? 'startup' : 'resume';
    answers.push(...(await session.fire('SessionStart', { source }, [source])));
    session.mentionUnlistedProject();
  }
  // The message with which a Stop hook keeps the agent going is synthetic, and is no prompt.
  const prompt = history.slice(-1).flatMap(typedTexts).join('\n');
  if (prompt) answers.push(...(await session.fire('UserPromptSubmit', { prompt })));
  const refusal = refusalIn(answers);
  if (refusal) {
    memory.keep('halt', refusal);
    return { skip: { reason: refusal } };
  }
  memory.keep('started', process.ppid);
  const context = joined(answers, 'context');
  return context ? { context } : {};
}

/** Fires Stop, if the model has ended the turn by itself. */
export async function beforeStop(session: Session, input: StageInput<'before_stop'>): Promise<HookOutput> {
  session.writeTranscript(input.transcript ?? []);
  if (session.memory.recall('halt') || input.exit_reason !== 'stop') return {};
  const answers = await session.fire('Stop', {
    stop_hook_active: input.continues > 0,
    last_assistant_message: input.answer,
  });
  const message = joined(answers, 'block', 'context');
  return message && !joined(answers, 'halt') ? { continue: message } : {};
}

/** Fires PreCompact. Hooks are not told who asked for a summary, so one after a final answer counts as manual. */
export async function compacting(session: Session, { history }: StageInput<'compacting'>): Promise<HookOutput> {
  session.writeTranscript(history);
  const last = history.at(-1);
  const isAnswered = last?.role === 'assistant' && last.parts.every(({ type }) => type !== 'tool');
  const trigger = isAnswered && !session.ref.heartbeat && !session.ref.job ? 'manual' : 'auto';
  await session.fire('PreCompact', { trigger, custom_instructions: '' }, [trigger]);
  session.memory.keep('started', 'compacted');
  return {};
}
