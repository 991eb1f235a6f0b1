export type { BeatRecord, Ledger } from './heartbeat/ledger.js';
export type { Plan } from './heartbeat/plan.js';
export type { HeartbeatContext, HeartbeatEvent } from './heartbeat/setup.js';
export { heartbeatMachine } from './heartbeat-machine.js';
export { type HookEditContext, type HookEditEvent, type HookEditInput, hookEditMachine } from './hook-edit-machine.js';
export { type SessionContext, type SessionEvent, type SessionInput, sessionMachine } from './session-machine.js';
export { type WorkspaceEvent, workspaceMachine } from './workspace-machine.js';
