import { heartbeatMachine as heartbeat } from './heartbeat/heartbeat-machine.js';
import { hookEditMachine as hookEdit } from './hook-edit/hook-edit-machine.js';
import type { Published } from './released/published.js';
import { sessionMachine as session } from './session/session-machine.js';
import { workspaceMachine as workspace } from './workspace/workspace-machine.js';

export type { DeliveryContext, DeliveryEvent } from './delivery/delivery-machine.js';
export { deliveryMachine } from './delivery/delivery-machine.js';
export type { BeatRecord, Ledger } from './heartbeat/ledger.js';
export type { Plan } from './heartbeat/plan.js';
export type { HeartbeatContext, HeartbeatEvent } from './heartbeat/setup.js';
export type { HookEditContext, HookEditEvent, HookEditInput } from './hook-edit/edit.js';
export { jobMachine } from './job/job-machine.js';
export type { JobContext, JobEvent } from './job/setup.js';
export type { RunInput, RunOutcome, TurnEvent } from './run/run.js';
export { runMachine } from './run/run-machine.js';
export type { RunContext } from './run/setup.js';
export type { ServeContext, ServeEvent } from './serve/serve-machine.js';
export { serveMachine } from './serve/serve-machine.js';
export type { SessionContext, SessionEvent, SessionInput } from './session/session.js';
export type { WorkspaceEvent } from './workspace/workspace-machine.js';

export const sessionMachine = session as Published<typeof session>;
export const heartbeatMachine = heartbeat as Published<typeof heartbeat>;
export const hookEditMachine = hookEdit as Published<typeof hookEdit>;
export const workspaceMachine = workspace as Published<typeof workspace>;
