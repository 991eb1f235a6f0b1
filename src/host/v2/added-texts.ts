import type { Plugin } from '@opencode/plugin';
import * as z from 'zod';

/**
 * The texts that enter a session with a message are normally synthetic messages of their own, sent just before it. But a
 * message that makes an undo final deletes all that was sent before it. Such a message carries the texts in its metadata.
 */
const carriedSchema = z.object({ evolveTexts: z.array(z.string()) });

/** A receipt is the time at which the texts were added. */
export const newReceipt = (): string => String(Date.now());

/** Gives the metadata for a message that carries the texts itself. */
export const carrying = (receipt: string, texts: string[]) => ({ evolveReceipt: receipt, evolveTexts: texts });

export function carriesTexts({ metadata }: { metadata?: Record<string, unknown> }): boolean {
  return metadata?.evolveTexts !== undefined;
}

export function textsCarriedBy(message: { metadata?: Record<string, unknown> }): string[] {
  return (carriesTexts(message) && carriedSchema.safeParse(message.metadata).data?.evolveTexts) || [];
}

export async function sendAhead(
  ctx: Plugin.Context,
  sessionID: string,
  receipt: string,
  texts: string[],
): Promise<void> {
  for (const text of texts)
    await ctx.session.synthetic({ sessionID, text, resume: false, metadata: { evolveReceipt: receipt } });
}

export async function wasUndone(ctx: Plugin.Context, sessionID: string, receipt: string): Promise<boolean> {
  const [{ revert, time }, messages] = await Promise.all([
    ctx.session.get({ sessionID }),
    ctx.session.context({ sessionID }),
  ]);
  const carrier = messages.findLastIndex(({ metadata }) => metadata?.evolveReceipt === receipt);
  const firstUndone = messages.findIndex(({ id }) => id === revert?.messageID);
  if (carrier !== -1) return revert !== undefined && firstUndone <= carrier;
  // Texts that are not among the messages may still be queued in a running turn, or may have gone into a summary.
  const isQueued = (time.busy ?? 0) > (time.idle ?? 0);
  const [first] = messages;
  const isSummarised = first?.type === 'compaction' && first.time.created >= Number(receipt);
  return /^\d+$/.test(receipt) && !isQueued && !isSummarised;
}
