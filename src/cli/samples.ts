import type { HistoryMessage, StageFields } from '../hooks/protocol.js';

/** A plausible input for each stage. */
export function sampleFields(directory: string): StageFields {
  const session = { id: 'ses_sample', agent: 'evolve', directory };
  const history: HistoryMessage[] = [{ role: 'user', agent: 'evolve', parts: [{ type: 'text', text: 'Hello.' }] }];
  const use = { session, tool: 'read', callID: 'call_sample', args: { filePath: 'README.md' }, turn: 0 };
  const answer = 'Hello. What can I do for you?';
  return {
    discover: {},
    mutate_request: {
      session,
      history,
      system: ["opencode's own system prompt"],
      user: 'Hello.',
      model: 'provider/model',
    },
    observe_message: { session, thinking: '', calls: [], answer },
    idle: { session, answer, continues: 0 },
    heartbeat: { sessions: [], history: [] },
    compacting: { session, history, prompt: '' },
    format_notification: {
      session,
      notifications: [{ type: 'sample' }],
      sessions: [{ id: session.id, title: 'A chat', agent: 'evolve', status: 'busy', updated: Date.now() }],
    },
    recover: {
      error: 'hooks/sample failed at idle: it exited with code 1',
      failed_hook: 'idle',
      failed_file: 'sample',
    },
    execute_tool: { session, tool: 'sample', args: {} },
    tool_before: use,
    tool_after: { ...use, title: 'README.md', output: 'A project.', duration_ms: 3 },
    deliver: { reports: [{ id: 'sample', time: new Date().toISOString(), kind: 'report', message: 'A sample.' }] },
  };
}
