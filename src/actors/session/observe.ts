import type { SessionRef } from '../../hooks/protocol.js';
import { type Observation, textOf } from '../../machines/session/session.js';
import type { RunStage } from '../stages/run-stage.js';
import type { Finished } from './use-tool.js';

/** Shows hooks a response or a tool's result. */
export async function observe(run: RunStage, ref: SessionRef, observation: Observation): Promise<void> {
  const session = { ...ref, agent: observation.agent };
  const options = { session: ref.id, agent: observation.agent };
  if ('finished' in observation) {
    const { seenBy: except, ...finished }: Finished = observation.finished;
    return void (await run('tool_after', { session, ...finished }, { ...options, except }));
  }
  const { parts } = observation;
  const calls = parts.filter((part) => part.type === 'tool');
  await run(
    'observe_message',
    { session, thinking: textOf(parts, 'reasoning'), calls, answer: textOf(parts, 'text') },
    options,
  );
}
