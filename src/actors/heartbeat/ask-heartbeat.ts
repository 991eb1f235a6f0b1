import { isAppended, systemText } from '../../hooks/answers/result.js';
import type { RunTarget, RunText } from '../../machines/run/run.js';
import { HEARTBEAT_RUN } from '../../machines/run/run.js';
import { lazy } from '../../support/lazy.js';
import type { Services } from '../services.js';
import { otherSessions } from '../session/summaries.js';
import { recover, repairAdvice } from '../stages/recover.js';
import { runStage } from '../stages/run-stage.js';
import { hostOf } from './beat-target.js';
import { hasInstructions } from './instructions.js';

/** Runs the `heartbeat` stage. `prompts/heartbeat.md` stands in only where no hook handles it. */
export async function askHeartbeat(
  services: Services,
  { target, note }: { target: RunTarget; note?: string },
  signal: AbortSignal,
): Promise<RunText> {
  const { session, agent } = target;
  const host = await hostOf(services.hosts, target);
  const fields = lazy(async () => ({
    sessions: await otherSessions(services, host, session?.id),
    history: session ? await host.history(session, agent) : [],
    note,
  }));
  const { result, runs, failures } = await runStage(services, 'heartbeat', fields, {
    session: session?.id,
    run: HEARTBEAT_RUN,
    signal,
  });
  const isHandled = runs.some(({ outcome }) => outcome !== 'unhandled');
  const standIn = services.workspace.prompts().heartbeat?.trim() ?? '';
  const given = (isHandled ? result.user : standIn) ?? '';
  // A hook may pass the prompt on as it is, as the starter's does.
  const said = given.trim() === standIn && !hasInstructions(standIn) ? '' : given;
  const isSkipped = isHandled && !given.trim() && failures.length === 0;
  const reminder = note && !isSkipped && !said.includes(note) ? `You asked for this beat, with the note: ${note}` : '';
  const user = [said, reminder].filter((text) => text.trim()).join('\n\n');
  return { system: systemText(result.system), append: isAppended(result), user: user || undefined, failures };
}

/** Adds what `recover` answers to what the working hooks gave. The result always has a `user` message. */
export async function recoverBeat(
  services: Services,
  { target, text }: { target: RunTarget; text: RunText },
  signal: AbortSignal,
): Promise<RunText> {
  const { failures } = text;
  const recovery = await recover(services, failures, { session: target.session?.id, run: HEARTBEAT_RUN, signal });
  const user =
    systemText([text.user ?? '', recovery.user ?? '']) ?? repairAdvice(services.workspace.prompts(), failures);
  const append = text.system ? text.append : recovery.append;
  return { system: systemText([text.system ?? '', recovery.system ?? '']), append, user, failures };
}
