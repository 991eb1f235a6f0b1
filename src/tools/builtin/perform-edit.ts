import type { Edit, EditRequest } from '../../runtime/edits.js';
import type { Runtime } from '../../runtime/runtime.js';
import { messageOf } from '../../support/errors.js';
import type { Call } from '../tool.js';

type Wanted = Omit<EditRequest, 'session' | 'askPermission'> & { permission: string };

/** Puts a change through the hook-edit chart, and words its outcome for the model. */
export async function performEdit(runtime: Runtime, call: Call, { permission, ...request }: Wanted): Promise<string> {
  const { file, name } = request.target;
  const toolsBefore = (await runtime.hooks.find(name))?.registration.tools.map(({ fullName }) => fullName) ?? [];
  const askPermission = (): Promise<void> => call.ask(permission, [name]);
  const edit = await runtime.edits.perform({ ...request, session: call.sessionId, askPermission }, call.signal);
  const snapshot = edit.actor.getSnapshot();

  // With no turn taken it was the host that refused, and it wants its own error back.
  if (snapshot.matches('refused') && !edit.releaseFile) throw edit.refusal;
  if (snapshot.matches('refused')) throw new Error(refusalText(edit));
  if (snapshot.matches('unchanged')) return `${file} has this content already.`;
  const tested = edit.test
    ? `It passed tests/${edit.test}.`
    : 'The hook registers no test, so only its shebang was checked.';
  if (snapshot.matches('validated')) return `${tested} Nothing was installed.`;
  if (!snapshot.context.probation)
    throw new Error(`The edit of ${file} was cut short. Read the file to see what it holds.`);
  if (request.target.kind === 'prompt')
    return `Saved ${file}. A session's system prompt is frozen, so it shows in new sessions.`;
  return [`Installed ${file}. ${tested}`, ...(await newsOf(runtime, name, toolsBefore))].join('\n');
}

function refusalText({ target, refusal, testOutput }: Edit): string {
  const output = testOutput ? `\nThe test's output:\n${testOutput}` : '';
  return `Refused: ${messageOf(refusal)}${output}\n${target.file} was not changed.`;
}

async function newsOf({ hooks, tools }: Runtime, file: string, toolsBefore: string[]): Promise<string[]> {
  const hook = await hooks.find(file);
  if (!hook) return [];
  if (hook.failure) return [`But it is broken: ${hook.failure}`, 'Repair it, or call evolve_revert.'];
  const added = hook.registration.tools.map(({ fullName }) => fullName).filter((tool) => !toolsBefore.includes(tool));
  return [
    ...hook.registration.problems,
    ...tools.clashes.filter((clash) => clash.startsWith(`hooks/${file}:`)),
    ...(added.length > 0
      ? [`New tools: ${added.join(', ')}. If you don't see one, call it through evolve_tool_invoke.`]
      : []),
  ];
}
