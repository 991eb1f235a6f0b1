import { onTestFinished } from 'vitest';
import { createActor } from 'xstate';
import { baseParts } from '../../src/runtime/base-parts.js';
import { editParts } from '../../src/runtime/edit-parts.js';
import { wireHookEdit } from '../../src/runtime/wire-hook-edit.js';
import { fileTools } from '../../src/tools/builtin/file-tools.js';
import { historyTools } from '../../src/tools/builtin/history-tools.js';
import { protocolTool } from '../../src/tools/builtin/protocol-tool.js';
import { read, scratchFolder, writeFiles } from '../support/scratch.js';

export const SESSION = { id: 's', agent: 'evolve', directory: '/project' };

/** All that edits use, with real hooks, files and git, but no opencode: the test runs the stages and calls the tools. */
export async function startRig(files, root = scratchFolder()) {
  writeFiles(root, files);
  const actors = [];
  const notes = [];
  const spawn = (id, { input }, onEnd) => {
    const actor = createActor(machine, { id, input });
    actor.subscribe({ complete: onEnd });
    actors.push(actor);
    return actor.start();
  };
  const base = baseParts(root, { isOpen: () => true, spawn });
  const { hooks, workspace, background } = base;
  const sessions = {
    busyHere: () => rig.busy,
    runOf: () => rig.unattended,
    reach: async () => ({ session: { memory: { addNote: (text) => notes.push(text) } } }),
  };
  const reported = [];
  const reports = { report: async (text) => reported.push(text) };
  const tools = { sync: () => hooks.current(), clashes: [] };
  const parts = {
    ...base,
    ...editParts({ ...base, sessions, reports }),
    tools,
    root,
    repository: workspace.repository,
  };
  const machine = wireHookEdit(parts);
  const stop = async () => {
    await background.settled();
    for (const actor of actors) actor.stop();
  };
  onTestFinished(stop);
  await parts.snapshot();
  await hooks.current();

  const rig = {
    root,
    workspace,
    notes,
    reported,
    busy: [SESSION.id],
    toolStarts: parts.toolStarts,
    /** The beat or job that the session's turn belongs to. */
    unattended: undefined,
    stop,
    settled: () => background.settled(),
    read: (file) => read(root, file),
    /** Gives a builtin's answer, or its error. */
    async use(name, args) {
      const tool = [...fileTools, ...historyTools, protocolTool].find((each) => each.name === `evolve_${name}`);
      const call = { sessionId: SESSION.id, signal: new AbortController().signal, ask: async () => {} };
      try {
        return await tool.run(args, call, parts);
      } catch (error) {
        return error.message;
      }
    },
    write: (content, hook = 'h') => rig.use('hook_write', { hook, content }),
    async run(stage, fields = {}, times = 1) {
      for (let count = 0; count < times; count++) {
        await hooks.run(stage, { session: SESSION, ...fields }, { session: SESSION.id });
        await parts.edits.afterRollback();
      }
    },
    /** While the agent calls another tool, these files change or this function runs. Gives what the model is told. */
    async during(tool, args, changes) {
      await parts.toolStarts(SESSION.id, { tool, callID: 'c', args });
      const since = Date.now();
      await (typeof changes === 'function' ? changes() : writeFiles(root, changes));
      return parts.toolEnded(SESSION.id, { tool, callID: 'c' }, since);
    },
  };
  return rig;
}
