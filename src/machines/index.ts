import { heartbeatMachine as heartbeat } from './heartbeat/heartbeat-machine.js';
import { hookEditMachine as hookEdit } from './hook-edit/hook-edit-machine.js';
import { jobMachine as job } from './job/job-machine.js';
import type { Published } from './released/published.js';
import { sessionMachine as session } from './session/session-machine.js';
import { workspaceMachine as workspace } from './workspace/workspace-machine.js';

export type { ActorInput, ActorOutput } from './actor-types.js';
export type { SystemPrompt } from './conversation.js';
export type { DeliveryContext, DeliveryEvent } from './delivery/delivery-machine.js';
export { deliveryMachine } from './delivery/delivery-machine.js';
export type { Attempt, Outlook } from './delivery/queue.js';
export type { BeatRecord, Ledger } from './heartbeat/ledger.js';
export { EMPTY_LEDGER } from './heartbeat/ledger.js';
export type { Plan } from './heartbeat/plan.js';
export type { Facts, HeartbeatContext, HeartbeatEvent } from './heartbeat/setup.js';
export type {
  CasesOutcome,
  Draft,
  EditResult,
  HookEditContext,
  HookEditEmitted,
  HookEditEvent,
  HookEditInput,
  Rehearsal,
} from './hook-edit/edit.js';
export { BindingFailure } from './hook-edit/edit.js';
export type { Discovered, Drafted, Installed, Tested } from './hook-edit/setup.js';
export type { Job } from './job/job.js';
export type { JobRecord } from './job/record.js';
export { EMPTY_JOB_RECORD } from './job/record.js';
export type { JobContext, JobEvent, JobFacts } from './job/setup.js';
export type { WatchResult } from './job/watch.js';
export type { RunInput, RunOutcome, RunTarget, RunText, TurnEvent } from './run/run.js';
export { runMachine } from './run/run-machine.js';
export type { RunContext } from './run/setup.js';
export type { Readiness, ServeContext, ServeEvent } from './serve/serve-machine.js';
export { serveMachine } from './serve/serve-machine.js';
export type { HeldRequest, SessionContext, SessionEmitted, SessionEvent, SessionInput } from './session/session.js';
export type { TurnChanges } from './session/stages.js';
export type { WorkspaceContext, WorkspaceEvent } from './workspace/workspace-machine.js';

export const sessionMachine = session as Published<typeof session>;
export const heartbeatMachine = heartbeat as Published<typeof heartbeat>;
export const jobMachine = job as Published<typeof job>;
export const hookEditMachine = hookEdit as Published<typeof hookEdit>;
export const workspaceMachine = workspace as Published<typeof workspace>;
