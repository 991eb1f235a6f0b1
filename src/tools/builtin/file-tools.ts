import * as z from 'zod';
import { findEditable, type Kind, listEditable, readEditable } from '../../workspace/editable/editable.js';
import { readLines } from '../../workspace/editable/text-changes.js';
import { defineTool, type Tool } from '../tool.js';
import { type EditNeeds, performEdit } from './perform-edit.js';

const content = z.string().describe('The whole new content');

export const fileTools: Tool<EditNeeds>[] = [
  ...toolsFor('prompt', ''),
  ...toolsFor('hook', ' Its test must pass first.'),
  defineTool({
    name: 'evolve_hook_validate',
    description: "Test and rehearse a hook's new content, and install nothing.",
    parameters: { hook: z.string().describe('A filename from evolve_hook_list'), content },
    patterns: () => null,
    run(args, call, needs) {
      const target = findEditable(needs.root, 'hook', args.hook);
      return performEdit(needs, call, {
        target,
        permission: 'evolve_hook_validate',
        validateOnly: true,
        subject: '',
        change: { kind: 'write', content: args.content },
      });
    },
  }),
];

function toolsFor(kind: Kind, caveat: string): Tool<EditNeeds>[] {
  // The file's argument is called `hook` or `prompt`. For the types it is either.
  const named = { [kind]: z.string().describe(`A filename from evolve_${kind}_list`) } as Record<Kind, z.ZodString>;
  return [
    defineTool({
      name: `evolve_${kind}_list`,
      description: `List the ${kind}s of your workspace.`,
      parameters: {},
      run: (_args, _call, { root }) => listEditable(root, kind).join('\n') || `There are no ${kind}s.`,
    }),
    defineTool({
      name: `evolve_${kind}_read`,
      description: `Read a ${kind}.`,
      parameters: {
        ...named,
        offset: z.int().min(1).optional().describe('The first line, from 1'),
        limit: z.int().min(1).optional().describe('How many lines. Default: 2000'),
      },
      patterns: (args) => [args[kind]],
      run(args, _call, { root }) {
        const target = findEditable(root, kind, args[kind]);
        return readLines(target, readEditable(target), args.offset ?? 1, args.limit ?? 2000);
      },
    }),
    defineTool({
      name: `evolve_${kind}_write`,
      description: `Overwrite an existing ${kind}.${caveat}`,
      parameters: { ...named, content },
      patterns: () => null,
      run(args, call, needs) {
        const target = findEditable(needs.root, kind, args[kind]);
        return performEdit(needs, call, {
          target,
          permission: `evolve_${kind}_write`,
          subject: `Write ${target.file}`,
          change: { kind: 'write', content: args.content },
        });
      },
    }),
    defineTool({
      name: `evolve_${kind}_edit`,
      description: `Replace exact text in a ${kind}.${caveat}`,
      parameters: {
        ...named,
        oldString: z.string().describe('The exact text to replace'),
        newString: z.string().describe('What takes its place'),
        replaceAll: z.boolean().optional().describe('Replace every match'),
      },
      patterns: () => null,
      run(args, call, needs) {
        const target = findEditable(needs.root, kind, args[kind]);
        const { oldString, newString, replaceAll } = args;
        return performEdit(needs, call, {
          target,
          permission: `evolve_${kind}_edit`,
          subject: `Edit ${target.file}`,
          change: { kind: 'replace', oldString, newString, replaceAll },
        });
      },
    }),
  ];
}
