import { absolute } from './paths.js';
import type { FileWrite } from './types.js';

const HEADER = /^\*\*\* (Add File|Update File|Delete File|Move to):(.*)$/s;

interface Section {
  action: string;
  path: string;
  before: string[];
  after: string[];
}

/**
 * The files of a patch in opencode's own format. The majors differ in what they accept, so this reads more than either:
 * a patch that opencode refuses writes nothing anyway. A move deletes one file and patches the other.
 */
export function patchWrites(patch: string, directory: string): FileWrite[] {
  const sections = patchSections(patch);
  return sections.map(({ action, path, before, after }, index): FileWrite => {
    const file = { path: absolute(directory, path), by: 'tool' } as const;
    if (action === 'Add File') return { ...file, change: { kind: 'replace', text: `${after.join('\n')}\n` } };
    if (action === 'Delete File' || sections[index + 1]?.action === 'Move to')
      return { ...file, change: { kind: 'delete' } };
    return { ...file, change: { kind: 'patch', before: before.join('\n'), after: after.join('\n') } };
  });
}

/** The parts of a patch, each under its header. The lines of a file that moves are under its `Move to`. */
export function patchSections(patch: string): Section[] {
  const sections: Section[] = [];
  // An indented header may be a header or a line of context, so it starts a section and does not end the one before.
  let open: { unindented?: Section; indented?: Section } = {};
  for (const line of patch.split(/\r?\n/)) {
    const [, action, path = ''] = HEADER.exec(line.trim()) ?? [];
    const section = action ? { action, path: path.trim(), before: [], after: [] } : undefined;
    if (section) sections.push(section);
    if (section && line.startsWith('*')) open = { unindented: section };
    for (const each of Object.values(open)) {
      if (line[0] === ' ' || line[0] === '-') each.before.push(line.slice(1));
      if (line[0] === ' ' || line[0] === '+') each.after.push(line.slice(1));
    }
    if (section && !line.startsWith('*')) open.indented = section;
  }
  return sections;
}
