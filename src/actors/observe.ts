import type { Part } from '../hooks/protocol.js';
import type { ModelResponse } from '../host/host.js';
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Observation, Session } from '../runtime/session.js';

export function observeResponse(runtime: Runtime, session: Session, { parts, final }: ModelResponse): void {
  session.answer = textOf(parts, 'text');
  const calls = parts.filter((part) => part.type === 'tool');
  const fields = { session: session.ref(), thinking: textOf(parts, 'reasoning'), calls, answer: session.answer };
  observe(runtime, session, { stage: 'observe_message', fields });
  session.actor.send({ type: 'response', final });
}

/** Queues an observation for the session's `observe` actor. */
export function observe(runtime: Runtime, session: Session, observation: Observation): void {
  if (session.observations.push(observation) <= limits.observations) return;
  session.observations.shift();
  runtime.workspace.log.alert(
    `Hooks are ${limits.observations} observations behind in session ${session.id}; the oldest are dropped.`,
  );
}

function textOf(parts: Part[], type: 'text' | 'reasoning'): string {
  return parts.flatMap((part) => (part.type === type && part.text ? [part.text] : [])).join('\n');
}
