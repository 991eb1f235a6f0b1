export type { BeatRecord, Ledger } from './heartbeat/ledger.js';
export type { Plan } from './heartbeat/plan.js';
export type { HeartbeatContext, HeartbeatEvent } from './heartbeat/setup.js';
export { heartbeatMachine } from './heartbeat-machine.js';
export type { HookEditContext, HookEditEvent, HookEditInput } from './hook-edit/setup.js';
export { hookEditMachine } from './hook-edit-machine.js';
export type { SessionContext, SessionEvent, SessionInput } from './session/setup.js';
export { sessionMachine } from './session-machine.js';
export { type WorkspaceEvent, workspaceMachine } from './workspace-machine.js';
