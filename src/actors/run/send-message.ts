import type { RunInput } from '../../machines/run/run.js';
import { jobOfRun } from '../../machines/run/run.js';
import { hostOf } from '../heartbeat/beat-target.js';
import type { Services } from '../services.js';

/** Hands a run's message to the chart of its session, which tells the run whether it took it. */
export async function sendMessage(
  { hosts, sessions }: Services,
  { run, target, text }: Pick<RunInput, 'run' | 'target' | 'text'>,
  signal: AbortSignal,
): Promise<void> {
  const { session, actor } = await sessions.open(await hostOf(hosts, target), target.session?.id ?? '');
  signal.throwIfAborted();
  const job = jobOfRun(run);
  const message = `[${job === undefined ? 'heartbeat' : `job ${job}`}] ${text.user}`;
  const prompt = { text: message, synthetic: false, agent: target.agent, model: target.model };
  session.memory.setJob(job);
  // The turn that is running must keep its prompt if the chart refuses this message.
  if (session.activity === 'free') session.memory.setBeatPrompt(text.system, text.append);
  actor.send({ type: 'beat', run, hasPrompt: text.system !== undefined, prompt });
}
