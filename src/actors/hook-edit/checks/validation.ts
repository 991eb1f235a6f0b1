import { basename } from 'node:path';
import type { RunContext } from '../../../hooks/running/run-context.js';
import { scratchContext } from '../../../hooks/running/run-context.js';
import type { Draft, Edit, EditRequest } from '../../../machines/hook-edit/edit.js';
import { bytesOf } from '../../../machines/hook-edit/edit.js';
import type { Scratch } from '../../../workspace/editable/scratch.js';
import type { BaseServices } from '../../base-services.js';
import type { HookInCopy } from './call-in-copy.js';
import { hookInCopy } from './call-in-copy.js';

/** An edit's candidate, and the scratch copy in which it is checked. Each check of the chart gets one of these. */
export class Validation {
  readonly file: string;
  readonly draft: Draft;
  readonly request: EditRequest;

  constructor(
    readonly services: BaseServices,
    edit: Edit,
    readonly scratch: Scratch,
    readonly signal: AbortSignal,
  ) {
    ({ file: this.file, draft: this.draft, request: this.request } = edit);
  }

  /** Copies the workspace, and puts the candidate into the copy. */
  async fill(): Promise<void> {
    await this.scratch.fill(this.signal);
    await this.scratch.put(this.file, bytesOf(this.draft, 'candidate'));
  }

  /** Undoes what has run in the copy, and puts one of the two versions into it. */
  async startOver(version: 'before' | 'candidate'): Promise<void> {
    await this.scratch.reset(this.signal);
    await this.scratch.put(this.file, bytesOf(this.draft, version));
  }

  /** What it takes to run a hook or a test in the copy as it is now. */
  context(): RunContext {
    return scratchContext(this.services.workspace.settings, this.scratch, this.signal);
  }

  /** The edited hook, in the version that the copy holds now. */
  hook(): Promise<HookInCopy> {
    return hookInCopy(this.context(), basename(this.file));
  }
}
