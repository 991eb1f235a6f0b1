import { existsSync } from 'node:fs';
import { sep } from 'node:path';
import type { HistoryMessage, SessionRef } from '../../protocol/shapes.js';
import { realPathOf } from '../tool-call/paths.js';
import { type Answer, answerOf } from './answer.js';
import { type Call, callsOf } from './calls.js';
import { type Command, type EventName, identityOf } from './command.js';
import { conditionFit, type Fit } from './condition.js';
import { type Json, jsonLine } from './json.js';
import { Memory } from './memory.js';
import { runCommand } from './run-command.js';
import { listedProjects, PROJECTS, type SettingsFile, settingsFiles } from './settings.js';
import { transcriptOf } from './transcript.js';

const TRANSCRIPT = 'transcript.jsonl';
export const ENV_FILE = 'env.sh';

/** The commands that apply to a session, and the firing of its events. */
export class Session {
  readonly ref: SessionRef;
  readonly workspace: string;
  readonly files: SettingsFile[];
  readonly memory: Memory;
  /** What the owner is to be told. */
  readonly reports: string[] = [];
  /** The listed project that the session is in, or else its own folder. */
  readonly #project: string;
  readonly #commands: Command[];

  constructor({ cwd, session }: { cwd: string; session: SessionRef }) {
    this.ref = { ...session, directory: session.directory || cwd };
    this.workspace = realPathOf(cwd);
    const real = realPathOf(this.ref.directory) + sep;
    const around = [this.workspace, ...listedProjects(this.workspace)].filter((folder) =>
      real.startsWith(folder + sep),
    );
    const [listed] = around.sort((a, b) => b.length - a.length);
    this.#project = listed ?? this.ref.directory;
    this.files = settingsFiles(this.#project, [this.workspace, listed ?? this.workspace]);
    const isDisabled = this.files.findLast(({ disablesAll }) => disablesAll !== undefined)?.disablesAll;
    this.#commands = isDisabled ? [] : this.files.flatMap(({ commands }) => commands);
    this.memory = new Memory(this.workspace, session.id, this.#commands.length > 0);
    for (const fault of this.files.flatMap(({ faults }) => faults)) this.reportOnce(fault);
  }

  listensTo(event: EventName): boolean {
    return this.#commands.some((command) => command.event === event);
  }

  callsOf({ tool, args, callID }: { tool: string; args: unknown; callID?: string }): Call[] {
    return callsOf({ tool, args, directory: this.ref.directory }, callID);
  }

  /** Fires an event of a tool for one call after another. */
  async fireForEach(event: EventName, calls: Call[], fieldsOf: (call: Call) => Json = () => ({})) {
    const fired: Array<{ call: Call; answers: Answer[] }> = [];
    for (const call of calls) fired.push({ call, answers: await this.fire(event, fieldsOf(call), call.names, call) });
    return fired;
  }

  /** Runs the event's commands side by side. A matcher must match one of the `names`, if the event has any. */
  async fire(event: EventName, fields: Json, names?: string[], call?: Call): Promise<Answer[]> {
    const runs = new Map<string, { command: Command; name: string; fit: Fit }>();
    for (const command of this.#commands.filter((each) => each.event === event)) {
      const name = names ? names.find((each) => command.pattern.test(each)) : event;
      const fit = name ? conditionFit(command.condition, call, [this.#project, this.ref.directory]) : 'no';
      if (!name || fit === 'no' || runs.get(identityOf(command))?.fit === 'yes') continue;
      runs.set(identityOf(command), { command, name, fit });
    }
    if (runs.size === 0) return [];
    if (!existsSync(this.memory.pathOf(TRANSCRIPT))) this.writeTranscript([]);
    const variables = event === 'SessionStart' ? { CLAUDE_ENV_FILE: this.#envFile() } : undefined;

    return Promise.all(
      [...runs.values()].map(async ({ command, name, fit }) => {
        const ofCall = call && { cwd: call.folder, tool_name: name, tool_input: call.input, tool_use_id: call.id };
        const input = jsonLine({ ...this.#commonFields(event), ...ofCall, ...fields });
        const answer = answerOf(command, await runCommand(command, input, variables));
        if (answer.breakage) this.reportOnce(answer.breakage.message, answer.breakage.detail);
        if (answer.halt) this.memory.keep('halt', answer.halt);
        // A guard must run in case of doubt, but an approval was meant only for what its `if` names.
        return fit === 'yes' ? answer : { ...answer, allow: undefined };
      }),
    );
  }

  writeTranscript(history: HistoryMessage[]): void {
    if (this.#commands.length > 0)
      this.memory.write(TRANSCRIPT, transcriptOf(history, this.ref.id, this.ref.directory));
  }

  mentionUnlistedProject(): void {
    const { directory } = this.ref;
    const isUnknown = ({ path, commands }: SettingsFile) =>
      commands.length > 0 && !this.files.some((known) => known.path === path);
    if (!settingsFiles(directory, [directory]).some(isUnknown)) return;
    this.reportOnce(
      `The Claude Code hooks in ${directory} don't run. If you trust them, add that folder as a line to ${PROJECTS}.`,
    );
  }

  /** Tells the owner at most once a week. The `detail` may differ from one time to the next. */
  reportOnce(message: string, detail = ''): void {
    if (this.memory.isNews(message)) this.reports.push(`${message} ${detail}`.trim());
  }

  /** A summary keeps the variables that were set at the start, since a command for `startup` alone does not run again. */
  #envFile(): string {
    if (!existsSync(this.memory.pathOf(ENV_FILE))) this.memory.write(ENV_FILE, '');
    return this.memory.pathOf(ENV_FILE);
  }

  #commonFields(event: EventName): Json {
    const { id, agent, parent, directory } = this.ref;
    return {
      hook_event_name: event,
      session_id: id,
      transcript_path: this.memory.pathOf(TRANSCRIPT),
      cwd: directory,
      permission_mode: agent === 'plan' ? 'plan' : 'default',
      ...(parent && { agent_id: id, agent_type: agent }),
    };
  }
}
