import { isAppended, systemText } from '../../hooks/answers/result.js';
import type { Host } from '../../host/host.js';
import type { RunTarget, RunText } from '../../machines/run/run.js';
import { HEARTBEAT_RUN } from '../../machines/run/run.js';
import { lazy } from '../../support/lazy.js';
import { otherSessions, type SummaryNeeds } from '../session/summaries.js';
import { recover, repairAdvice } from '../stages/recover.js';
import type { Stages } from '../stages/run-stage.js';
import { hasInstructions } from './instructions.js';

interface Needs extends SummaryNeeds {
  stages: Stages;
  host: Pick<Host, 'history' | 'sessions'>;
}

/** Runs the `heartbeat` stage. `prompts/heartbeat.md` stands in only where no hook handles it. */
export async function askHeartbeat(
  needs: Needs,
  { target: { session, agent }, note }: { target: RunTarget; note?: string },
  signal: AbortSignal,
): Promise<RunText> {
  const { stages, host } = needs;
  const fields = lazy(async () => ({
    sessions: await otherSessions(needs, session?.id),
    history: session ? await host.history(session, agent) : [],
    note,
  }));
  const { result, runs, failures } = await stages.run('heartbeat', fields, {
    session: session?.id,
    run: HEARTBEAT_RUN,
    signal,
  });
  const isHandled = runs.some(({ outcome }) => outcome !== 'unhandled');
  const standIn = stages.prompts().heartbeat?.trim() ?? '';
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
  stages: Stages,
  { target, text }: { target: RunTarget; text: RunText },
  signal: AbortSignal,
): Promise<RunText> {
  const { failures } = text;
  const recovery = await recover(stages, failures, { session: target.session?.id, run: HEARTBEAT_RUN, signal });
  const user = systemText([text.user ?? '', recovery.user ?? '']) ?? repairAdvice(stages.prompts(), failures);
  const append = text.system ? text.append : recovery.append;
  return { system: systemText([text.system ?? '', recovery.system ?? '']), append, user, failures };
}
