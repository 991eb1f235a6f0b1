import { isAppended, systemText } from '../../hooks/answers/result.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import type { RunTarget, RunText } from '../../machines/run/run.js';
import { HEARTBEAT_RUN } from '../../machines/run/run.js';
import { lazy } from '../../support/lazy.js';
import { oneLine } from '../../support/strings.js';
import type { Services } from '../services.js';
import { otherSessions } from '../session/summaries.js';
import { recover, repairAdvice } from '../stages/recover.js';
import { runStage } from '../stages/run-stage.js';
import { hostOf } from './beat-target.js';

const LONGEST_REASON = 200;

/** Runs the `heartbeat` stage. `prompts/heartbeat.md` stands in only where no hook handles it. */
export async function askHeartbeat(
  services: Services,
  { target, note }: { target: RunTarget; note?: string },
  signal: AbortSignal,
): Promise<{ text: RunText; whyNoMessage?: string }> {
  await services.workspace.repository.catchUp();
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
  const text = { system: systemText(result.system), append: isAppended(result), user: user || undefined, failures };
  if (user) return { text };
  return { text, whyNoMessage: isSkipped ? reasonsIn(runs) : 'prompts/heartbeat.md has no instructions' };
}

/** A hook that skips a beat says why in the first line of its log. */
function reasonsIn(runs: HookRun[]): string | undefined {
  const reasons = runs.flatMap(({ file, outcome, log }) => {
    const [line] = log.trim().split('\n');
    return outcome !== 'unhandled' && line ? `${oneLine(line, LONGEST_REASON)} (${file})` : [];
  });
  return reasons.join('; ') || undefined;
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

/** Whether a Markdown text says anything beside its front matter, headings, comments, rules, code fences and empty list items. */
export function hasInstructions(markdown: string): boolean {
  return (
    markdown
      .replace(/\r\n?/g, '\n')
      // A template is often pasted with the code fence around it, so the fence goes and its content is judged.
      .replace(/^[ \t]*(?:`{3,}|~{3,})[ \t]*[\w-]*[ \t]*(?:\n|$)/gm, '')
      .replace(/^\s*---\n(?:[\w-]+:.*\n|[ \t].*\n)+---[ \t]*$/m, (matter, at) => (at === 0 ? '' : matter))
      .replace(/<!--[\s\S]*?(?:-->|$)/g, '')
      // This removes headings that are underlined.
      .replace(/(?<=^\n?|\n[ \t]*\n)(?![-*+>]|\d+[.)])[^\n]+\n {0,3}(?:=+|-{2,})[ \t]*(?=\n|$)/g, '')
      .split('\n')
      .some((line) => !NOTHING.test(line.trim()))
  );
}

/** Matches a line that is a heading, a comment in a link's form, an empty list item, or only punctuation. */
const NOTHING = /^(?:#{1,6}(?:\s.*)?|\[(?:\/\/|comment)\]:.*|(?:(?:[-*+•]|\d+[.)])\s*)+(?:\[[ xX]?\])?|[-*_=>\s]*)$/;
