/** A tool may attach a file that it wrote in `/tmp`, so its `/tmp` is a real folder that outlasts the sandbox for a moment. */

import { closeSync, constants, mkdtempSync, openSync, readlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../../support/errors.js';
import { readLimited } from '../../support/files.js';
import { SCRATCH_PREFIX } from '../../workspace/editable/scratch-copy.js';
import { isWithin, trace } from './paths.js';

/** It is named as a scratch copy is, so that one which a killed process leaves is removed with those. */
export function makeKeptTmp(): string | undefined {
  try {
    return mkdtempSync(join(trace(tmpdir()).real, `${SCRATCH_PREFIX}${process.pid}-`));
  } catch {
    return undefined;
  }
}

/** Reads what the hook knew as `path`, and nothing that a link of the hook's leads to outside the folder. */
export function readFromKeptTmp(folder: string, path: string, limit: number): Buffer {
  const missing = new Error(`there is no such file in the hook's /tmp`);
  let descriptor: number;
  try {
    descriptor = openSync(join(folder, path.slice('/tmp'.length)), constants.O_NOFOLLOW | constants.O_NONBLOCK);
  } catch (error) {
    throw ['ENOENT', 'ENOTDIR', 'ELOOP'].includes(codeOf(error) ?? '') ? missing : error;
  }
  try {
    const opened = `/proc/self/fd/${descriptor}`;
    if (!isWithin(folder, readlinkSync(opened))) throw missing;
    return readLimited(opened, limit);
  } finally {
    closeSync(descriptor);
  }
}
