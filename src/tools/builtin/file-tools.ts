import * as z from 'zod';
import { toAskedGrant } from '../../actors/hook-edit/grants/asked-grant.js';
import type { Case } from '../../machines/hook-edit/edit.js';
import { messageOf } from '../../support/errors.js';
import { toCases } from '../../workspace/editable/cases.js';
import {
  type Editable,
  exists,
  findEditable,
  type Kind,
  listEditable,
  readEditable,
} from '../../workspace/editable/editable.js';
import { isVacant, toNewEditable } from '../../workspace/editable/new-file.js';
import { readLines } from '../../workspace/editable/text-changes.js';
import type { ToolServices } from '../tool.js';
import { defineTool, type Tool } from '../tool.js';
import { performEdit } from './perform-edit.js';

const content = z.string().describe('The whole new content');
const object = z.record(z.string(), z.unknown());
const cases = z.array(object).optional().describe('Test cases to add: [{name, stage, input, expect}]');
const grants = object.optional().describe('Ask the user for {network, env, read, write}. See evolve_protocol "grants"');
export const reason = z.string().optional().describe('Why, in one line, for the user');

export const fileTools: Tool[] = [
  ...toolsFor('prompt', { write: ' See evolve_protocol.', edit: '' }),
  ...toolsFor('hook', {
    write: ' Its tests must pass. Read evolve_protocol first.',
    edit: ' Its tests must pass. Read evolve_protocol first.',
  }),
  defineTool({
    name: 'evolve_hook_validate',
    forRepairs: true,
    runsHooks: true,
    description: 'Check a hook, or try it on an input of yours, and install nothing. See evolve_protocol.',
    parameters: {
      hook: z.string().describe("The hook's filename"),
      content: content.optional().describe('The whole new content. Default: the hook as it is'),
      stage: z.string().optional().describe("A stage to run, or the full name of one of the hook's tools"),
      input: object.optional().describe("Fields over the stage's sample input, or the tool's arguments"),
      cases,
    },
    patterns: () => null,
    run({ hook, content, stage, input, cases }, call, services) {
      if (input && !stage) throw new Error('"input" needs "stage": the stage or the tool to run on it.');
      return performEdit(services, call, {
        target:
          content === undefined
            ? findEditable(services.workspace.root, 'hook', hook)
            : findOrCreate(services, 'hook', hook),
        permission: 'evolve_hook_validate',
        validateOnly: true,
        subject: '',
        change: content === undefined ? { kind: 'none' } : { kind: 'write', content },
        trial: stage ? { stage, input: input ?? {} } : undefined,
        cases: casesIn(cases),
      });
    },
  }),
];

function toolsFor(kind: Kind, caveats: { write: string; edit: string }): Tool[] {
  // The file's argument is called `hook` or `prompt`, and only a hook has cases and grants. The types can't tell the kinds apart.
  const named = (description: string) => ({ [kind]: z.string().describe(description) }) as Record<Kind, z.ZodString>;
  const existing = named(`A filename from evolve_${kind}_list`);
  const ofHook = { reason, cases, grants };
  const extras = (kind === 'hook' ? ofHook : { reason }) as typeof ofHook;
  const newContent =
    kind === 'hook' ? content.optional().describe('The whole new content. With "grants", optional') : content;

  return [
    defineTool({
      name: `evolve_${kind}_list`,
      forPlan: true,
      forRepairs: kind === 'hook',
      onlyReads: true,
      description: `List the ${kind}s of your workspace.`,
      parameters: {},
      run: (_args, _call, { workspace: { root } }) => listEditable(root, kind).join('\n') || `There are no ${kind}s.`,
    }),
    defineTool({
      name: `evolve_${kind}_read`,
      forPlan: true,
      forRepairs: kind === 'hook',
      onlyReads: true,
      description: `Read a ${kind}.`,
      parameters: {
        ...existing,
        offset: z.int().min(1).optional().describe('The first line, from 1'),
        limit: z.int().min(1).optional().describe('How many lines. Default: 2000'),
      },
      patterns: (args) => [args[kind]],
      run(args, _call, { workspace: { root } }) {
        const target = findEditable(root, kind, args[kind]);
        return readLines(target, readEditable(target), args.offset ?? 1, args.limit ?? 2000);
      },
    }),
    defineTool({
      name: `evolve_${kind}_write`,
      forRepairs: kind === 'hook',
      runsHooks: true,
      description: `Overwrite a ${kind}, or create one if the user allows that.${caveats.write}`,
      parameters: { ...named('A bare filename'), content: newContent, ...extras },
      patterns: () => null,
      run(args, call, services) {
        const grants = toAskedGrant(args[kind], args.grants);
        // A model that fills in every argument gives an empty text for one that it means to leave out.
        const content = grants ? args.content || undefined : args.content;
        if (content === undefined && !grants)
          throw new Error('Give "content", or "grants" to ask for the hook as it is.');
        const target =
          content === undefined
            ? findEditable(services.workspace.root, kind, args[kind], ', so give its "content" too')
            : findOrCreate(services, kind, args[kind]);
        const verb = content === undefined ? 'Add to the grant of' : exists(target) ? 'Write' : 'Create';
        return performEdit(services, call, {
          target,
          permission: `evolve_${kind}_write`,
          subject: `${verb} ${target.file}`,
          reason: args.reason,
          change: content === undefined ? { kind: 'none' } : { kind: 'write', content },
          cases: casesIn(args.cases),
          grants,
        });
      },
    }),
    defineTool({
      name: `evolve_${kind}_edit`,
      forRepairs: kind === 'hook',
      runsHooks: true,
      description: `Replace exact text in a ${kind}.${caveats.edit}`,
      parameters: {
        ...existing,
        oldString: z.string().describe('The exact text to replace'),
        newString: z.string().describe('What takes its place'),
        replaceAll: z.boolean().optional().describe('Replace every match'),
        ...extras,
      },
      patterns: () => null,
      run(args, call, services) {
        const target = findEditable(services.workspace.root, kind, args[kind]);
        const { oldString, newString, replaceAll } = args;
        return performEdit(services, call, {
          target,
          permission: `evolve_${kind}_edit`,
          subject: `Edit ${target.file}`,
          reason: args.reason,
          change: { kind: 'replace', oldString, newString, replaceAll },
          cases: casesIn(args.cases),
          grants: toAskedGrant(target.name, args.grants),
        });
      },
    }),
  ];
}

/** Finds a file that exists, or under `self_create` checks the name of a new one. */
export function findOrCreate({ workspace }: ToolServices, kind: Kind, name: string): Editable {
  const { root, settings } = workspace;
  if (settings.self_create && isVacant(root, kind, name)) return toNewEditable(root, kind, name);
  return findEditable(root, kind, name, ', and these tools create no files unless the user sets "self_create": true');
}

function casesIn(given: unknown[] | undefined): Case[] | undefined {
  try {
    return given && toCases(given);
  } catch (error) {
    throw new Error(`In "cases", ${messageOf(error)}. evolve_protocol has more, under the topic "cases".`);
  }
}
