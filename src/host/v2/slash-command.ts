import { setTimeout as sleep } from 'node:timers/promises';
import type { HostListener } from '../listener.js';
import { SLASH_COMMAND } from '../slash-command.js';
import { ANSWER_STAND_IN, type Context } from './messages.js';

/** A command's request is not kept open for longer than this, while its answer waits for a busy session. */
const LONGEST_REQUEST = 6000;

/** Up to 40 characters, which fit on a phone, ending at a space if there is one. */
const SHORT_LINE = /.{1,40}(?: |$)|.{40}/gu;
const MOST_LINES = 400;

/**
 * Adds `/evolve` to OpenCode 2. Its answer is the description of a synthetic message, which only a person sees. opencode
 * applies the user's config after this, so a command of theirs takes its place.
 */
export async function addSlashCommand(ctx: Context, listener: HostListener): Promise<void> {
  /** The answers that wait for a busy session, each as the function that adds it. */
  const waiting = new Map<() => Promise<void>, string>();

  /**
   * A message that enters while the model answers makes opencode call the model once more. So it waits until the session is
   * idle, or until a tool is called, after which the model is called anyway.
   */
  async function show(sessionID: string, descriptions: string[]): Promise<void> {
    async function add(): Promise<void> {
      for (const description of descriptions)
        await ctx.session.synthetic({ sessionID, text: ANSWER_STAND_IN, description, resume: false });
    }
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

  await ctx.command.transform((commands) =>
    commands.add({
      ...SLASH_COMMAND,
      async execute({ sessionID, prompt }) {
        // The web interface sends a list of skills even when it is empty, and the TUI does not.
        const isFromWeb = prompt.skills?.length === 0;
        const answered = listener.command({
          session: sessionID,
          words: prompt.text,
          show: (text) => show(sessionID, isFromWeb ? toShortLines(text) : [text]),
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
    message.type === 'synthetic'
      ? message.text !== ANSWER_STAND_IN
      : ['user', 'skill', 'assistant', 'compaction'].includes(message.type),
  );
  if (last?.type === 'compaction') return last.reason === 'manual';
  return last?.type === 'assistant'
    ? last.finish === 'stop' && !last.content.some(({ type }) => type === 'tool')
    : Boolean(stored && !last);
}

/** The web interface shows one line of a description, cuts it at the screen's edge, and folds its spaces. */
function toShortLines(text: string): string[] {
  const lines = text
    .replaceAll('\t', '    ')
    .split('\n')
    .flatMap((line) => line.match(SHORT_LINE) ?? [])
    .filter((line) => line.trim())
    .map((line) => line.trimEnd().replace(/^ +| {2,}/g, (spaces) => '\u00a0'.repeat(spaces.length)));
  if (lines.length <= MOST_LINES) return lines;
  return [...lines.slice(0, MOST_LINES), 'Cut here. The TUI shows the rest.', lines.slice(MOST_LINES).join('\n')];
}

async function isUsingTool(ctx: Context, sessionID: string): Promise<boolean> {
  const last = (await ctx.session.context({ sessionID })).findLast(({ type }) => type === 'assistant');
  return (
    last?.type === 'assistant' && last.content.some((part) => part.type === 'tool' && part.state.status === 'running')
  );
}
