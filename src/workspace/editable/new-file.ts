import { join } from 'node:path';
import { foldedName, isVisibleName, namesIn } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import { type Editable, type Kind, listEditable, toEditable } from './editable.js';

const NEW_NAME = /^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,63}$/u;

/** Whether nothing in the folder has this bare name, so that writing to it would create a file. */
export function isVacant(root: string, kind: Kind, name: string): boolean {
  return /^[^/\\\0]{1,255}$/.test(name) && !/^\.\.?$/.test(name) && !namesIn(join(root, `${kind}s`)).includes(name);
}

/** Checks the name of a hook or a prompt that is to be created, and that there is room for one more. */
export function toNewEditable(root: string, kind: Kind, name: string): Editable {
  const shown = JSON.stringify(oneLine(name, 100));
  if (!NEW_NAME.test(name) || !isVisibleName(name))
    throw new Error(
      `${shown} can't be the name of a new ${kind}. Begin with a letter or a digit, use up to 64 of those, "_", "-" and ".", and don't end as a backup does.`,
    );
  if (kind === 'prompt' && !name.endsWith('.md'))
    throw new Error(`A new prompt's name must end in .md, as in "${name}.md". Hooks are given no others.`);
  const twin = namesIn(join(root, `${kind}s`)).find((each) => foldedName(each) === foldedName(name));
  if (twin) throw new Error(`${kind}s/${twin} exists already.`);
  const most = kind === 'hook' ? limits.hooks : limits.prompts;
  if (listEditable(root, kind).length >= most)
    throw new Error(`There are ${most} ${kind}s or more already, which is the limit. Add to one of them instead.`);
  return toEditable(root, `${kind}s/${name}`);
}
