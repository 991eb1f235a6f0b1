import { parse } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../../support/errors.js';
import { limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import type { Result } from '../answers/result.js';
import { STAGES, type Stage, type StageName } from '../protocol.js';
import { nearestStage, STAGE_NAMES, stageOf } from '../stages/names.js';
import { parameterSchema, toSchema } from './parameters.js';

export interface HookTool {
  file: string;
  /** The name that the hook uses. */
  name: string;
  /** The name that the model and the permission rules use. */
  fullName: string;
  description: string;
  parameters: Record<string, z.ZodType>;
  permissionArgs: string[];
  asksByDefault: boolean;
  isAttended: boolean;
}

/** What a hook said of itself at `discover`. */
export interface Registration {
  name: string;
  test?: string;
  stages?: string[];
  /** The stages that an edit is rehearsed on, if the hook has chosen them. */
  rehearse?: Stage[];
  prewarm: boolean;
  guard: boolean;
  tools: HookTool[];
  /** Stages of the protocol that it lists, and that this plugin never fires. */
  unfired: string[];
  /** The listed names that are no stage of the protocol. */
  unknownStages: Array<{ key: 'stages' | 'rehearse'; name: string; nearest: StageName }>;
  /** What the hook wants `doctor` to show. */
  findings: NonNullable<Result['findings']>;
  /** What was left out, and why. */
  problems: string[];
}

const NEVER_FIRED = ['after_turn', 'on_error'];

const definitionSchema = z.object({
  name: z.string().min(1),
  description: z.string().nullish(),
  parameters: z.record(z.string(), parameterSchema).nullish(),
  attended: z.boolean().nullish(),
  permission: z
    .object({ arg: z.union([z.string(), z.array(z.string())]).nullish(), default: z.enum(['ask', 'allow']).nullish() })
    .nullish(),
});

export function toRegistration(file: string, result: Result): Registration {
  const { name = parse(file).name, test, stages, prewarm = false, guard = false, findings = [] } = result;
  const unfired = (stages ?? []).filter((stage) => NEVER_FIRED.includes(stage));
  const unknownStages = (['stages', 'rehearse'] as const).flatMap((key) =>
    (result[key] ?? [])
      .filter((stage) => !stageOf(stage) && !NEVER_FIRED.includes(stage))
      .map((stage) => ({ key, name: oneLine(stage, 60), nearest: nearestStage(stage) })),
  );
  const problems = unknownStages.map(
    ({ key, name }) => `hooks/${file}: "${key}" lists "${name}", which is none of ${STAGE_NAMES.join(', ')}.`,
  );
  const tools = (result.tools ?? []).flatMap((definition, index) => {
    try {
      return [toTool(file, name, definition)];
    } catch (error) {
      const given = (definition as { name?: unknown } | null)?.name;
      const which = typeof given === 'string' ? `"${oneLine(given, 80)}"` : `number ${index + 1}`;
      problems.push(`hooks/${file}: tool ${which} is left out: ${messageOf(error)}.`);
      return [];
    }
  });
  const rehearse =
    result.rehearse && STAGES.filter((stage) => result.rehearse?.some((name) => stageOf(name) === stage));
  return { name, test, stages, rehearse, prewarm, guard, tools, unfired, unknownStages, findings, problems };
}

function toTool(file: string, prefix: string, given: unknown): HookTool {
  const { data: definition, error } = definitionSchema.safeParse(given);
  if (!definition)
    throw new Error(error.issues.map(({ path, message }) => `${path.join('.')} ${message}`.trim()).join('; '));

  const fullName = `${prefix}_${definition.name}`;
  if (!/^[\w-]+$/.test(fullName) || fullName.length > limits.toolName) {
    throw new Error(
      `providers refuse the name "${oneLine(fullName, 100)}"; use up to ${limits.toolName} of A-Z, a-z, 0-9, _ and -`,
    );
  }
  const parameters = Object.fromEntries(
    Object.entries(definition.parameters ?? {}).map(([key, parameter]) => [key, toSchema(parameter)]),
  );
  const permissionArgs = [definition.permission?.arg ?? []].flat();
  // With a misspelt argument no rule would ever match, and every call would pass as `*`.
  const unknown = permissionArgs.find((arg) => !Object.hasOwn(parameters, arg));
  if (unknown !== undefined) throw new Error(`its permission names "${unknown}", which is not one of its parameters`);
  return {
    file,
    name: definition.name,
    fullName,
    description: definition.description || fullName,
    parameters,
    permissionArgs,
    asksByDefault: definition.permission?.default === 'ask',
    isAttended: definition.attended ?? false,
  };
}
