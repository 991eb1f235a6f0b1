import type { ExitReason, HistoryMessage, Report, SessionRef, SessionSummary, ToolCall, TurnEnd } from './shapes.js';
import { field, type InputOf, optional, type RenamedInputOf, type Renaming, type StageRow } from './stage-row.js';

const session = field<SessionRef>('the session', (directory) => ({ id: 'ses_sample', agent: 'evolve', directory }));
const history = field<HistoryMessage[]>("the session's messages, as [{role, agent, parts}]", [
  { role: 'user', agent: 'evolve', parts: [{ type: 'text', text: 'Hello.' }] },
]);
const answer = field<string>("the model's text", 'Hello. What can I do for you?');
const SESSIONS = 'the managed sessions, as [{id, title, agent, status, updated}]';
const SAMPLE_ARGS: Record<string, unknown> = { filePath: 'README.md' };

const toolCall = {
  session,
  tool: field<string>("the tool's full name", 'read'),
  callID: field<string>('the id of the call', 'call_sample'),
  turn: optional<number>("the model's responses since the last message", 0),
};

const systemPrompt = {
  system: 'this becomes the system prompt',
  system_mode: "this says whether `system` replaces opencode's own prompt or is appended to it",
};

/**
 * Every stage of the hook protocol. The types, the checks of a result, the sample inputs, the pages of `evolve_protocol`
 * and the table in docs/hooks.md (`npm run diagrams` writes it) come from here. A new stage is a row, and the place that fires it.
 */
export const STAGE_TABLE = {
  discover: {
    when: 'at start, and when the file changes',
    input: {},
    result: {
      name: "the hook's tools get this prefix, in place of the file's stem",
      test: 'this script in tests/ must pass for each edit',
      tools: 'these tools are offered to the model',
      stages: 'the hook is started only for these stages and for its tools',
      rehearse: 'edits are rehearsed on these stages',
      prewarm: 'if true, the hook is started ahead of time, and must do nothing before it has read stdin',
      guard: 'if true, its tool_before runs last, a call is denied when it fails, and edits of it wait for review',
      findings: '`doctor` shows the owner these texts, or {level: ok|warning|problem, message}',
    },
    otherwise: 'the hook has no tools, and is started for every stage',
    example: { name: 'notes', stages: ['mutate_request'], tools: [{ name: 'list', description: 'List the notes.' }] },
  },

  mutate_request: {
    when: "a session's first model request",
    input: {
      session,
      history,
      system: field<string[]>("opencode's own system prompt, as a list", ["opencode's own system prompt"]),
      user: optional<string>("the message's text", 'Hello.'),
      model: optional<string>('the model, as provider/model', 'provider/model'),
    },
    result: {
      ...systemPrompt,
      cancel: 'the model is not called, for this reason',
      result: 'after a `cancel`, the user is shown this',
    },
    otherwise: 'the system prompt stays as it is',
    advice: 'to set the prompt, answer `system`',
    example: { system: 'Answer briefly.', system_mode: 'append' },
    hasEffects: true,
    rehearsed: true,
    prewarmed: true,
  },

  before_turn: {
    when: 'before each model request, but a title or a summary',
    input: {
      session,
      turn: field<number>('0 when a message enters, then 1, 2, ... after tool results', 0),
      history: { ...history, description: 'the messages that are about to be sent, as [{role, agent, parts}]' },
      user: optional<string>("at turn 0, the message's text", 'Hello.'),
      interrupted: optional<true>('at turn 0, true if the turn before was stopped, or ended at a refused permission'),
      tools: optional<Array<{ name: string; description: string }>>(
        'the tools on offer, as [{name, description}], where opencode tells them',
      ),
    },
    result: {
      context: 'at turn 0, this text enters with the message and stays in the history',
      system: "this is added to the system prompt of this request only, which costs the provider's cache",
      tools: 'only the tools with these names are offered in this request',
      skip: 'the model is not called, for this reason, and the turn ends',
      keep: 'if true, `system` and `tools` hold until the next message, and the hook is not asked before then',
    },
    rareKeys: ['keep'],
    otherwise: 'the request stays as it is',
    advice: 'to tell the model something, answer `context`',
    example: { context: 'The branch is main.' },
    hasEffects: true,
    observational: true,
    rehearsed: true,
    prewarmed: true,
    mustBeListed: true,
  },

  observe_message: {
    when: 'after each model response, but a summary',
    input: {
      session,
      thinking: field<string>("the model's reasoning", ''),
      calls: field<ToolCall[]>('its tool calls, as [{tool, callID, state: {status, input, output, error}}]', []),
      answer,
    },
    result: {},
    otherwise: 'nothing changes',
    example: { modified: ['data/answers.log'] },
    hasEffects: true,
    observational: true,
  },

  idle: {
    when: 'a turn has ended',
    input: {
      session,
      answer,
      continues: field<number>('the turns that hooks have started in a row', 0),
      exit_reason: optional<ExitReason>('stop, max_turns, error or cancel'),
      error: optional<string>('the error that ended the turn'),
      usage: optional<TurnEnd['usage']>("the turn's {input_tokens, output_tokens}"),
      final: optional<boolean>('true if a `continue` would not be honoured'),
      history: optional<HistoryMessage[]>("the session's messages, for a hook that takes the new name"),
    },
    result: { continue: 'another turn starts, with this message' },
    otherwise: 'the session rests',
    advice: 'to start another turn, answer `continue`',
    example: { continue: 'Now run the tests.' },
    hasEffects: true,
    renamed: {
      name: 'before_stop',
      aliases: { transcript: 'history' },
      defaults: { exit_reason: 'stop', usage: { input_tokens: 0, output_tokens: 0 }, final: false },
      observational: true,
    },
  },

  heartbeat: {
    when: 'a beat is due',
    input: {
      sessions: field<SessionSummary[]>(SESSIONS, []),
      history: field<HistoryMessage[]>("the heartbeat session's messages", []),
      note: optional<string>('the note of the wake that asked for this beat'),
    },
    result: { ...systemPrompt, user: 'the beat is sent, with this message' },
    otherwise: 'the beat is skipped, unless another hook answers `user`',
    advice: 'to send the beat, answer `user`',
    example: { user: 'Look through the notes for anything that is due.' },
    hasEffects: true,
    forAllAgents: true,
  },

  compacting: {
    when: 'opencode summarises a session',
    input: { session, history, prompt: optional<string>('the instruction so far', '') },
    result: { prompt: 'the summary is made with this instruction' },
    otherwise: "prompts/compaction.md, or else opencode's own instruction, is used",
    advice: 'to set the instruction, answer `prompt`',
    example: { prompt: 'Keep every open task and date.' },
    hasEffects: true,
    rehearsed: true,
    handedOn: 'prompt',
  },

  format_notification: {
    when: 'before notifications enter a session',
    input: {
      session,
      notifications: field<unknown[]>('what hooks have answered as `notify` in other sessions', [{ type: 'sample' }]),
      sessions: optional<SessionSummary[]>(SESSIONS, [
        { id: 'ses_sample', title: 'A chat', agent: 'evolve', status: 'busy', updated: Date.now() },
      ]),
    },
    result: {
      message: 'this text enters the session',
      to: 'only the sessions in {"sessions": [id]} get the message',
    },
    otherwise: 'no text enters the session',
    advice: 'to tell the session, answer `message`',
    example: { message: 'The notes were changed in another session.' },
    observational: true,
    rehearsed: true,
  },

  recover: {
    when: 'a hook failed',
    input: {
      error: field<string>('what went wrong', 'hooks/sample failed at idle: it exited with code 1'),
      failed_hook: field<string>("the stage's old name", 'idle'),
      failed_file: field<string>("the hook's filename", 'sample'),
    },
    result: { ...systemPrompt, user: 'the model is told this' },
    otherwise: 'prompts/preamble.md and prompts/recover.md, or a built-in text, stand in',
    advice: 'to tell the model, answer `user`',
    example: { user: 'A hook failed. Read it, and repair it.' },
    hasEffects: true,
    observational: true,
    forAllAgents: true,
  },

  execute_tool: {
    when: "one of this hook's tools is called",
    input: {
      session,
      tool: field<string>("the tool's name, without the hook's prefix", 'sample'),
      args: field<Record<string, unknown>>('its checked arguments', {}),
      watch: optional<true>("true if a job's watch calls it: give the whole text, uncut"),
    },
    result: {
      result: 'the model gets',
      attachments: 'the model is shown these images or PDFs, each {path} or {mime, data} in base64',
    },
    otherwise: 'the model gets "done"',
    advice: 'to give the model a text, answer `result`',
    example: { result: 'There are 3 notes.' },
    hasEffects: true,
    prewarmed: true,
  },

  tool_before: {
    when: 'before any tool',
    input: { ...toolCall, args: field("the call's arguments, as earlier hooks left them", SAMPLE_ARGS) },
    result: {
      deny: 'the call is denied',
      args: 'the tool gets these arguments instead',
      env: 'a shell command gets these variables too, if the hook has the grant "permissions"',
    },
    rareKeys: ['env'],
    otherwise: 'the call goes through',
    advice: 'to stop the call, answer `deny`',
    example: { deny: 'That file is private.' },
    hasEffects: true,
    observational: true,
    rehearsed: true,
    prewarmed: true,
    handedOn: 'args',
    renamed: {
      name: 'before_tool',
      aliases: { call_id: 'callID' },
      defaults: { turn: 0 },
      result: { output: 'the tool does not run, and the model gets' },
    },
  },

  on_permission: {
    when: 'a permission rule says "ask", before the person is asked',
    input: {
      session,
      tool: toolCall.tool,
      args: field("the call's arguments", SAMPLE_ARGS),
      callID: optional<string>('the id of the call', 'call_sample'),
      permission: field<string>("the permission's name, such as bash or external_directory", 'read'),
      patterns: field<string[]>('what it is asked for', ['README.md']),
      pattern_matched: optional<string>("the rule's pattern, where opencode tells it", '*'),
    },
    result: {
      decision:
        '"deny" refuses the call, "ask" asks the person, and "allow" lets it run if the hook has the grant "permissions"',
      reason: 'this is logged, and after a denial the model is told it',
    },
    otherwise: 'the person is asked',
    advice: 'to decide, answer `decision`',
    example: { decision: 'deny', reason: 'Not on a Friday.' },
    hasEffects: true,
    observational: true,
    rehearsed: true,
    mustBeListed: true,
  },

  tool_after: {
    when: 'after any tool that did not fail',
    input: {
      ...toolCall,
      args: optional("the call's arguments", SAMPLE_ARGS),
      title: field<string>("the call's title", 'README.md'),
      output: field<string>("the tool's text", 'A project.'),
      duration_ms: optional<number>('how long the tool ran', 3),
      exit_code: optional<number | null>("a shell command's exit code, or null if it was killed"),
    },
    result: {},
    otherwise: "the model gets the tool's own text",
    advice: "to replace the tool's text, take the stage as `after_tool` and answer `result`",
    example: { modified: ['data/calls.log'] },
    hasEffects: true,
    observational: true,
    handedOn: 'output',
    renamed: {
      name: 'after_tool',
      aliases: { call_id: 'callID', result: 'output' },
      defaults: { turn: 0, args: {}, duration_ms: 0 },
      result: { output: "in place of the tool's text, the model gets" },
      prewarmed: true,
    },
  },

  deliver: {
    when: 'there are reports for the owner',
    input: {
      reports: field<Report[]>('the reports and alerts, as [{id, time, kind, message, job?, heartbeat?}]', () => [
        { id: 'sample', time: new Date().toISOString(), kind: 'report', message: 'A sample.' },
      ]),
    },
    result: {},
    otherwise: 'the reports count as delivered',
    example: {},
    observational: true,
    forAllAgents: true,
    mustBeListed: true,
  },
} as const satisfies Record<string, StageRow>;

type Table = typeof STAGE_TABLE;

export type Stage = keyof Table;

/** Each stage's own input fields. */
export type StageFields = {
  [S in Stage]: InputOf<Table[S]['input']> & (S extends 'recover' ? { failed_hook: Stage } : unknown);
};

/** The fields of the renamed stages, under their new names. */
export type NewStageFields = {
  [Row in Extract<Table[Stage], { renamed: Renaming }> as Row['renamed']['name']]: RenamedInputOf<
    Row['input'],
    Row['renamed']
  >;
};

export type NewStage = keyof NewStageFields;
