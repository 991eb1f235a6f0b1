import type { Schedule } from '../../support/spellings/when.js';
import type { Model } from '../conversation.js';

/** What `jobs/<name>.md` says. */
export interface Job {
  name: string;
  /** The schedule as the file writes it. */
  when: string;
  schedule: Schedule;
  /** The file's body: what the model is asked, or the text of a reminder. */
  prompt: string;
  /** Whether the body goes to the owner as a report, with no model. */
  remind: boolean;
  /** A hook's tool that runs first. The model is woken only when its result has changed. */
  watch?: { tool: string; args: Record<string, unknown> };
  /** The project that the job runs in, as an absolute path. Without one, it runs in the workspace. */
  directory?: string;
  /** Where `model`, `agent` or `timeout` is missing, the heartbeat's applies. */
  model?: Model;
  agent?: string;
  /** In milliseconds. */
  timeout?: number;
  enabled: boolean;
}
