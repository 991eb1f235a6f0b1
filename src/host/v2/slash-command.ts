import { setTimeout as sleep } from 'node:timers/promises';
import type { HostListener } from '../listener.js';
import { SLASH_COMMAND, UNDO_IS_OPEN } from '../slash-command.js';
import { ANSWER_STAND_IN, type Context } from './messages.js';

/** A command's request is not kept open for longer than this, while its answer waits for a busy session. */
const LONGEST_REQUEST = 6000;

/**
 * Adds `/evolve` to OpenCode 2. Its answer is in a field of a message that only a person sees. opencode
 * applies the user's config after this, so a command of theirs takes its place.
 */
export async function addSlashCommand(ctx: Context, listener: HostListener): Promise<void> {
  /** The answers that wait for a busy session, each as the function that adds it. */
  const waiting = new Map<() => Promise<void>, string>();

  /**
   * A message that enters while the model answers makes opencode call the model once more. So it waits until the session is
   * idle, or until a tool is called, after which the model is called anyway.
   */
  async function show(sessionID: string, answer: string, isFromWeb: boolean): Promise<void> {
    if ((await ctx.session.get({ sessionID })).revert) throw new Error(`${answer}\n\n${UNDO_IS_OPEN}`);
    const message = { sessionID, text: ANSWER_STAND_IN, resume: false };
    // The web interface cuts a description after a few words, and the TUI knows no `displayText`.
    const add = async (): Promise<void> =>
      void (await (isFromWeb
        ? ctx.session.prompt({ ...message, metadata: { displayText: answer, comments: [], attachments: [] } })
        : ctx.session.synthetic({ ...message, description: answer })));
    if (await isUsingTool(ctx, sessionID)) return add();
    await new Promise((resolve, reject) => {
      const release = async (): Promise<void> => {
        if (waiting.delete(release)) await add().then(resolve, reject);
      };
      waiting.set(release, sessionID);
      ctx.session.wait({ sessionID }).then(release, release);
    });
  }

  await ctx.tool.hook('execute.before', async ({ sessionID }) => {
    for (const [release, session] of waiting) if (session === sessionID) await release();
  });

  // opencode makes a title from the first user's message, which may be an answer.
  await ctx.session.hook('title', async ({ sessionID, messages }) => {
    for (const part of messages.flatMap(({ content }) => content as ReadonlyArray<{ text?: string }>)) {
      if (!part.text?.includes(ANSWER_STAND_IN)) continue;
      const stored = await ctx.session.context({ sessionID });
      const first = stored.flatMap((each) =>
        each.type === 'user' && each.text !== ANSWER_STAND_IN ? [each.text] : [],
      )[0];
      Object.assign(part, { text: part.text.replace(ANSWER_STAND_IN, () => first?.slice(0, 2000) ?? '') });
    }
  });

  await ctx.command.transform((commands) =>
    commands.add({
      ...SLASH_COMMAND,
      async execute({ sessionID, prompt }) {
        // The web interface sends a list of skills even when it is empty, and the TUI does not.
        const isFromWeb = prompt.skills?.length === 0;
        const answered = listener.command({
          session: sessionID,
          words: prompt.text,
          show: (text) => show(sessionID, text, isFromWeb),
        });
        await Promise.race([answered, sleep(LONGEST_REQUEST, undefined, { ref: false })]);
        answered.catch((error: unknown) => listener.trouble('show the answer of /evolve', error));
      },
    }),
  );
}

/**
 * An answer waits in opencode's queue until the session next runs. If no message has started that run, as after a summary
 * or a redo, opencode calls the model for the answer alone.
 */
export async function isOnlyForAnswer(ctx: Context, sessionID: string): Promise<boolean> {
  const stored = await ctx.session.context({ sessionID }).catch(() => undefined);
  const last = stored?.findLast((message) =>
    message.type === 'synthetic' || message.type === 'user'
      ? message.text !== ANSWER_STAND_IN
      : ['skill', 'assistant', 'compaction'].includes(message.type),
  );
  if (last?.type === 'compaction') return last.reason === 'manual';
  return last?.type === 'assistant'
    ? last.finish === 'stop' && !last.content.some(({ type }) => type === 'tool')
    : Boolean(stored && !last);
}

async function isUsingTool(ctx: Context, sessionID: string): Promise<boolean> {
  const last = (await ctx.session.context({ sessionID })).findLast(({ type }) => type === 'assistant');
  return (
    last?.type === 'assistant' && last.content.some((part) => part.type === 'tool' && part.state.status === 'running')
  );
}
