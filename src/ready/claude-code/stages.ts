import type { HookOutput, StageInput } from '../shared/serve-hook.js';
import { Session } from './session.js';
import { afterTool, beforeTool, onPermission } from './tool-stages.js';
import { beforeStop, beforeTurn, compacting } from './turn-stages.js';

/** Each of these stages fires some of Claude Code's events. */
export const STAGES = {
  before_turn: inSession(beforeTurn),
  before_tool: inSession(beforeTool),
  on_permission: inSession(onPermission),
  after_tool: inSession(afterTool),
  before_stop: inSession(beforeStop),
  compacting: inSession(compacting),
};

function inSession<Input extends StageInput>(stage: (session: Session, input: Input) => Promise<HookOutput>) {
  return async (input: Input): Promise<HookOutput> => {
    const session = new Session(input);
    const output = await stage(session, input);
    const actions = session.reports.map((message) => ({ type: 'report', message }) as const);
    return actions.length > 0 ? { ...output, actions } : output;
  };
}
