/** The part of the hook protocol that every ready-made hook needs: the stage, its input on stdin, and the answer on stdout. */

import type { HookOutput, StageInput, StageName } from '../../hooks/protocol.js';

export type { HookOutput, StageInput, StageName };

/** Answers one stage. No answer is the same as `{}`. */
export type Handler<S extends StageName> = (
  input: StageInput<S>,
) => HookOutput | undefined | Promise<HookOutput | undefined>;

/**
 * A handler for each stage that the hook takes. One that needs a library is given as `{ load }`, so that the other stages
 * start without it. `load` runs before stdin is read, which is the wait that prewarming saves, so it must change nothing.
 */
export type Handlers = { [S in StageName]?: Handler<S> | { load(): Promise<Handler<S>> } } & {
  /** No stage, but a command of the owner's, which `runReadyCommand` starts. */
  command?: { load(): Promise<(input: never) => { result: { text: string; json: unknown } }> };
};

/** A failure that the hook foresees. Its message becomes the answer's `error`, and the hook exits with 0. */
export class HookError extends Error {}

/** Runs this process as a hook, and ends it. Any error but a `HookError` fails the run, so that a guard denies the call. */
export async function serveHook(handlers: Handlers): Promise<never> {
  try {
    const output = await answer(handlers, process.argv[2] ?? '');
    if (output) await write(process.stdout, JSON.stringify(output));
    return process.exit(0);
  } catch (error) {
    await write(process.stderr, (error instanceof Error && error.stack) || String(error));
    return process.exit(1);
  }
}

async function answer(handlers: Handlers, stage: string): Promise<HookOutput | undefined> {
  const entry = Object.hasOwn(handlers, stage) ? handlers[stage as StageName] : undefined;
  if (!entry) return { error: `unknown hook: ${stage}` };
  const handler = ('load' in entry ? await entry.load() : entry) as Handler<StageName>;

  const chunks: Buffer[] = [];
  for await (const chunk of process.stdin) chunks.push(chunk);
  const input = Buffer.concat(chunks).toString();
  // A prewarmed process that is never needed gets no input.
  if (!input.trim()) return undefined;
  try {
    return (await handler(JSON.parse(input))) ?? {};
  } catch (error) {
    if (error instanceof HookError) return { error: error.message };
    throw error;
  }
}

/** Waits until the line is in the pipe, since an exit would cut it short. */
function write(stream: NodeJS.WriteStream, line: string): Promise<unknown> {
  return new Promise((resolve) => stream.write(`${line}\n`, resolve));
}
