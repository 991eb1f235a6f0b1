import type { BaseServices } from './base-services.js';
import type { Reports } from './delivery/reports.js';
import type { Heartbeat } from './heartbeat/heartbeat.js';
import type { Edits } from './hook-edit/edits.js';
import type { ToolWatch } from './hook-edit/other-tools/tool-watch.js';
import type { Jobs } from './job/jobs.js';
import type { RunQueue } from './run/run-queue.js';
import type { Sessions } from './session/sessions.js';

/** All that the actors of one workspace work with. `runtime/services.ts` builds them, once for each process. */
export interface Services extends BaseServices {
  sessions: Sessions;
  heartbeat: Heartbeat;
  jobs: Jobs;
  queue: RunQueue;
  edits: Edits;
  toolWatch: ToolWatch;
  reports: Reports;
  tools: {
    /** Resolves when the hosts that can reload their tools offer the present ones. */
    sync(): Promise<void>;
  };
}
