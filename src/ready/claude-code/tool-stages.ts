import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import type { HistoryMessage } from '../../protocol/shapes.js';
import type { HookOutput, StageInput } from '../shared/serve-hook.js';
import { isPatchTool, isShellTool } from '../tool-call/tools.js';
import { type Answer, joined, refusalIn } from './answer.js';
import { type Call, changesOf, responseOf, textOfResponse, toOpencode } from './calls.js';
import { callKey } from './memory.js';
import type { Session } from './session.js';
import { shellVariables } from './shell-variables.js';

/** How a call fails that never began: a hook or a permission has refused it, its arguments were wrong, or the turn was stopped. */
const NEVER_BEGAN =
  /^(\S+ was denied: |The user (has specified a rule|rejected|dismissed)|Permission (denied|declined|rejected)\b|Invalid (arguments|tool input)|The \S+ tool was called with invalid|Tool execution (aborted|interrupted))/;

/** Fires PreToolUse. */
export async function beforeTool(session: Session, input: StageInput<'before_tool'>): Promise<HookOutput> {
  const { memory } = session;
  const { tool, callID } = input;
  memory.take(callKey('call', tool, callID, input.args));
  const lost = session.files.filter(({ hasLostGuards }) => hasLostGuards).map(({ faults }) => faults[0]);
  if (lost.length > 0) {
    return { deny: `No tool runs until the owner mends the settings that hold their guards. ${lost.join(' ')}` };
  }

  const fired = await session.fireForEach('PreToolUse', session.callsOf(input));
  const answers = fired.flatMap((each) => each.answers);
  const [refusal, question] = [refusalIn(answers), joined(answers, 'ask')];
  if (refusal) return { deny: refusal };
  // No hook can make opencode ask, and the call must not run unasked.
  if (question) return { deny: `A hook wants the owner to confirm this call, which is not possible here: ${question}` };

  const rewrite = rewritesIn(fired).at(-1);
  if (rewrite && (fired.length > 1 || isPatchTool(tool))) {
    return { deny: `A hook wants this edit instead, so make it: ${JSON.stringify(rewrite.updatedInput)}` };
  }
  const args = rewrite ? toOpencode(tool, input.args, changesOf(rewrite.call, rewrite.updatedInput)) : input.args;
  const [allow, context] = [approvalIn(fired), joined(answers, 'context')];
  if (allow || context) memory.keep(callKey('call', tool, callID, args), { allow, context });
  if (session.listensTo('PostToolUseFailure')) memory.keep(callKey('begun', tool, callID), { args });

  const env = isShellTool(tool) ? await shellVariables(session) : undefined;
  return { ...(!isDeepStrictEqual(args, input.args) && { args }), ...(env && { env }) };
}

/** Fires PermissionRequest, unless PreToolUse has allowed the call. */
export async function onPermission(session: Session, input: StageInput<'on_permission'>): Promise<HookOutput> {
  const allowed = session.memory.recall(callKey('call', input.tool, input.callID, input.args))?.allow;
  if (allowed) return { decision: 'allow', reason: allowed };
  const fired = await session.fireForEach('PermissionRequest', session.callsOf(input));
  const refusal = refusalIn(fired.flatMap((each) => each.answers));
  if (refusal) {
    session.memory.take(callKey('begun', input.tool, input.callID));
    return { decision: 'deny', reason: refusal };
  }
  // The arguments can't be changed any more, so an approval of other arguments does not count.
  const reason = rewritesIn(fired).length === 0 && approvalIn(fired);
  return reason ? { decision: 'allow', reason } : {};
}

/** Fires PostToolUse, or PostToolUseFailure for a command that has failed. What they say joins the tool's text. */
export async function afterTool(session: Session, input: StageInput<'after_tool'>): Promise<HookOutput> {
  const { tool, callID, args, result, exit_code, duration_ms } = input;
  session.memory.take(callKey('begun', tool, callID));
  const isGone = ({ input: { file_path } }: Call) => isPatchTool(tool) && !existsSync(String(file_path));
  const calls = session.callsOf(input).filter((call) => !isGone(call));
  const error = exit_code === null ? result : `Exit code ${exit_code}\n${result}`;
  const fired =
    exit_code === undefined || exit_code === 0
      ? await session.fireForEach('PostToolUse', calls, (call) => ({
          tool_response: responseOf(call, result),
          duration_ms,
        }))
      : await session.fireForEach('PostToolUseFailure', calls, () => ({ error, is_interrupt: false, duration_ms }));

  // A command that hands the response back as it was must not undo what another has redacted.
  const replacements = fired.flatMap(({ call, answers }) =>
    answers.flatMap(({ updatedOutput }) =>
      updatedOutput === undefined || isDeepStrictEqual(updatedOutput, responseOf(call, result))
        ? []
        : textOfResponse(updatedOutput),
    ),
  );
  const earlier = session.memory.take(callKey('call', tool, callID, args))?.context;
  const notes = notesOf(
    earlier,
    fired.flatMap((each) => each.answers),
  );
  const text = [replacements.findLast((each) => each !== result) ?? result, ...notes].join('\n\n');
  return text === result ? {} : { result: text };
}

/**
 * Fires PostToolUseFailure for the tools that threw an error in the model's last response, and gives what the commands say.
 * No stage follows such a call, so this is the first that is heard of it.
 */
export async function afterThrownErrors(session: Session, history: HistoryMessage[]): Promise<string> {
  const notes: string[] = [];
  for (const part of history.findLast(({ role }) => role === 'assistant')?.parts ?? []) {
    if (part.type !== 'tool' || part.state.status !== 'error') continue;
    const {
      tool,
      callID,
      state: { error = '' },
    } = part;
    const begun = session.memory.take(callKey('begun', tool, callID));
    if (!begun || NEVER_BEGAN.test(error)) continue;
    const calls = session.callsOf({ tool, callID, args: begun.args });
    const fired = await session.fireForEach('PostToolUseFailure', calls, () => ({ error, is_interrupt: false }));
    const earlier = session.memory.take(callKey('call', tool, callID, begun.args))?.context;
    notes.push(
      ...notesOf(
        earlier,
        fired.flatMap((each) => each.answers),
        `About the failed call of ${tool}, a hook`,
      ),
    );
  }
  return notes.join('\n\n');
}

type Fired = Array<{ call: Call; answers: Answer[] }>;

/** A patch is approved only if each of its files is. */
function approvalIn(fired: Fired): string {
  const isAllowed = fired.every(({ answers }) => joined(answers, 'allow'));
  return isAllowed
    ? joined(
        fired.flatMap((each) => each.answers),
        'allow',
      )
    : '';
}

function rewritesIn(fired: Fired): Array<{ call: Call; updatedInput: Record<string, unknown> }> {
  return fired
    .flatMap(({ call, answers }) => answers.map(({ updatedInput = {} }) => ({ call, updatedInput })))
    .filter(({ call, updatedInput }) => Object.keys(changesOf(call, updatedInput)).length > 0);
}

function notesOf(earlier: string | undefined, answers: Answer[], speaker = 'A hook'): string[] {
  const texts = [earlier, joined(answers, 'block'), joined(answers, 'context')];
  return texts.filter(Boolean).map((text) => `${speaker} says: ${text}`);
}
