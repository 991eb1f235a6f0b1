/** The images and PDFs that a tool gives the model. */

import { basename } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../../support/errors.js';
import { formatSize } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';

export interface Attachment {
  mime: string;
  /** The content, in base64. */
  data: string;
  filename?: string;
}

/** A provider refuses an image of over 5 MB in base64, and then every later request of that session. */
const LARGEST_IMAGE = 3.5 * 2 ** 20;
const LARGEST_TOTAL = 10 * 2 ** 20;
const MOST_FILES = 8;

/** A provider also refuses a file that is not what its type says, so the type is taken from the first bytes. */
const TYPES: Array<[mime: string, start: RegExp]> = [
  ['image/png', /^\x89PNG\r\n/],
  ['image/jpeg', /^\xff\xd8\xff/],
  ['image/gif', /^GIF8[79]a/],
  ['image/webp', /^RIFF.{4}WEBP/s],
  ['application/pdf', /^%PDF-/],
];

const entrySchema = z.union([
  z.string().transform((path) => ({ path, filename: undefined })),
  z.object({ path: z.string(), filename: z.string().nullish() }),
  z.object({ data: z.string(), filename: z.string().nullish() }),
]);

/** Loads what a tool has listed. An entry that can't be used costs only itself, and gives a line for the model. */
export async function loadAttachments(
  entries: unknown[],
  readFile: (path: string, limit: number) => Promise<Buffer>,
): Promise<{ files: Attachment[]; problems: string[] }> {
  const files: Attachment[] = [];
  const problems = entries.length > MOST_FILES ? [`Only the first ${MOST_FILES} attachments are taken.`] : [];
  let total = 0;
  for (const [index, given] of entries.slice(0, MOST_FILES).entries()) {
    const { data: entry } = entrySchema.safeParse(given);
    const path = entry && 'path' in entry ? entry.path : undefined;
    try {
      if (!entry) throw new Error('it must be {"path": ...} or {"mime": ..., "data": <base64>}');
      const bytes = 'path' in entry ? await readFile(entry.path, LARGEST_TOTAL) : fromBase64(entry.data);
      const mime = typeOf(bytes);
      if (total + bytes.length > LARGEST_TOTAL)
        throw new Error(`one call may attach only ${formatSize(LARGEST_TOTAL)}`);
      total += bytes.length;
      const filename = entry.filename ?? (path && basename(path));
      files.push({ mime, data: bytes.toString('base64'), ...(filename && { filename: oneLine(filename, 100) }) });
    } catch (error) {
      problems.push(`The attachment ${oneLine(path ?? `number ${index + 1}`)} is left out: ${messageOf(error)}`);
    }
  }
  return { files, problems };
}

function fromBase64(text: string): Buffer {
  const data = text.replace(/^data:[^,]*;base64,/, '');
  if (/[^\w+/=\s-]/.test(data)) throw new Error('its data is not base64');
  return Buffer.from(data, 'base64');
}

function typeOf(bytes: Buffer): string {
  const start = bytes.subarray(0, 12).toString('latin1');
  const mime = TYPES.find(([, pattern]) => pattern.test(start))?.[0];
  if (!mime) throw new Error('it is no PNG, JPEG, GIF, WebP or PDF');
  if (mime.startsWith('image/') && bytes.length > LARGEST_IMAGE)
    throw new Error(`an image may have at most ${formatSize(LARGEST_IMAGE)}`);
  return mime;
}
