import { foldedName } from '../../support/files.js';

const NEW_NAME = /^[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}_. -]{0,58}[\p{L}\p{M}\p{N}])?$/u;
const FILE_ENDING = /\.md$/i;

/** Throws unless a new job may have this name. The error tells the model which name to use. */
export function assertNewJobName(name: string, taken: string[]): void {
  const stem = name.replace(FILE_ENDING, '');
  const twin = taken.find((each) => foldedName(each) === foldedName(stem));
  if (twin) throw new Error(`There is a job "${twin}". Use exactly that name to change it, or another for a new job.`);
  if (name === stem && NEW_NAME.test(name)) return;
  throw new Error(
    `Nothing was saved. A name is up to 60 letters, digits and dashes, with no ".md". Call evolve_job_set again, with "name": "${freeName(stem, taken)}".`,
  );
}

/** A model uses the name that it is offered, so offering one that is taken would have it replace that job. */
function freeName(wrong: string, taken: string[]): string {
  const words = wrong.replace(/^https?:\/\//i, '').match(/\p{L}[\p{L}\p{M}\p{N}]*/gu) ?? ['job'];
  const stem = [...words.join('-')].slice(0, 50).join('').replace(/-$/, '');
  const used = new Set(taken.map(foldedName));
  let name = stem;
  for (let number = 2; used.has(foldedName(name)); number++) name = `${stem}-${number}`;
  return name;
}
