import { onTestFinished } from 'vitest';
import { createActor } from 'xstate';
import { baseParts } from '../../src/runtime/base-parts.js';
import { editParts } from '../../src/runtime/edit-parts.js';
import { wireHookEdit } from '../../src/runtime/wire-hook-edit.js';
import { fileTools } from '../../src/tools/builtin/file-tools.js';
import { historyTools } from '../../src/tools/builtin/history-tools.js';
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
    busyHere: () => [SESSION.id],
    reach: async () => ({ session: { memory: { addNote: (text) => notes.push(text) } } }),
  };
  const tools = { sync: () => hooks.current(), clashes: [] };
  const parts = { ...base, ...editParts({ ...base, sessions }), tools, root, repository: workspace.repository };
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
    stop,
    settled: () => background.settled(),
    read: (file) => read(root, file),
    /** Gives a builtin's answer, or its error. */
    use(name, args) {
      const tool = [...fileTools, ...historyTools].find((each) => each.name === `evolve_${name}`);
      const call = { sessionId: SESSION.id, signal: new AbortController().signal, ask: async () => {} };
      return tool.run(args, call, parts).catch((error) => error.message);
    },
    write: (content, hook = 'h') => rig.use('hook_write', { hook, content }),
    async run(stage, fields = {}, times = 1) {
      for (let count = 0; count < times; count++) {
        await hooks.run(stage, { session: SESSION, ...fields }, { session: SESSION.id });
        await parts.edits.afterRollback();
      }
    },
    /** These files change while the agent calls another tool. */
    async during(tool, args, changes) {
      await parts.toolStarts(SESSION.id, { tool, callID: 'c', args });
      writeFiles(root, changes);
      parts.toolEnded(SESSION.id, { tool, callID: 'c' });
    },
  };
  return rig;
}
