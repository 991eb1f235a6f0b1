import { onTestFinished } from 'vitest';
import { provideHookEdit } from '../../src/actors/hook-edit/provide.js';
import { workspaceMachine } from '../../src/machines/workspace/workspace-machine.js';
import { buildServices, followHookRuns } from '../../src/runtime/services.js';
import { fileTools } from '../../src/tools/builtin/file-tools.js';
import { historyTools } from '../../src/tools/builtin/history-tools.js';
import { protocolTool } from '../../src/tools/builtin/protocol-tool.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { read, scratchFolder, writeFiles } from '../support/scratch.js';

export const SESSION = { id: 's', agent: 'evolve', directory: '/project' };

/** All that edits use, with real hooks, files and git, but no opencode: the test runs the stages and calls the tools. */
export async function startRig(files, root = scratchFolder()) {
  writeFiles(root, files);
  const services = buildServices(new Workspace(root));
  const { hooks, workspace, background, children, toolWatch } = services;
  const notes = [];
  const reported = [];
  Object.assign(services.sessions, {
    busyHere: () => rig.busy,
    runOf: () => rig.unattended,
    reach: async () => ({ session: { memory: { addNote: (text) => notes.push(text) } } }),
  });
  services.reports.report = async (text) => reported.push(text);
  followHookRuns(services);
  children.start(workspaceMachine.provide({ actors: { hookEdit: provideHookEdit(services) } }), (error) => {
    throw error;
  });
  const stop = async () => {
    await background.settled();
    children.stop();
  };
  onTestFinished(stop);
  await toolWatch.firstCommit();
  await hooks.current();

  const rig = {
    root,
    workspace,
    notes,
    reported,
    busy: [SESSION.id],
    toolStarts: (session, use) => toolWatch.starts(session, use),
    toolRunsIn: (file, use) => toolWatch.noteRunBy(file, SESSION.id, use),
    /** The beat or job that the session's turn belongs to. */
    unattended: undefined,
    stop,
    settled: () => background.settled(),
    read: (file) => read(root, file),
    /** Gives a builtin's answer, or its error. */
    async use(name, args) {
      const tool = [...fileTools, ...historyTools, protocolTool].find((each) => each.name === `evolve_${name}`);
      const session = { ...SESSION, host: { agents: async () => [], toolsOf: async () => [] } };
      const call = { session, sessionId: SESSION.id, signal: new AbortController().signal, ask: async () => {} };
      try {
        return await tool.run(args, call, services);
      } catch (error) {
        return error.message;
      }
    },
    write: (content, hook = 'h') => rig.use('hook_write', { hook, content }),
    async run(stage, fields = {}, times = 1) {
      for (let count = 0; count < times; count++) {
        await hooks.run(stage, { session: SESSION, ...fields }, { session: SESSION.id });
        await services.edits.afterRollback();
      }
    },
    /** While the agent calls another tool, these files change or this function runs. Gives what the model is told. */
    async during(tool, args, changes) {
      await toolWatch.starts(SESSION.id, { tool, callID: 'c', args });
      const since = Date.now();
      await (typeof changes === 'function' ? changes() : writeFiles(root, changes));
      return toolWatch.ends(SESSION.id, { tool, callID: 'c' }, since);
    },
  };
  return rig;
}
