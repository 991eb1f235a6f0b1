import * as z from 'zod';
import { limits } from '../../support/limits.js';

export const parameterSchema = z.union(
  [
    z.string().transform((description) => ({ description, type: null, optional: null, enum: null })),
    z.object({
      type: z.string().nullish(),
      description: z.string().nullish(),
      optional: z.boolean().nullish(),
      enum: z
        .array(z.union([z.string(), z.number(), z.boolean()]))
        .min(1)
        .nullish(),
    }),
  ],
  'must be a description, or {type, description, optional, enum}',
);

type Parameter = z.infer<typeof parameterSchema>;

const PLAIN_TYPES: Record<string, z.ZodType> = {
  string: z.string(),
  number: z.number(),
  integer: z.int(),
  boolean: z.boolean(),
  object: z.record(z.string(), z.unknown()),
  array: z.array(z.unknown()),
  any: z.unknown().refine((value) => value !== undefined, 'Invalid input: expected a value'),
};

/** The schema that checks one argument. Throws if the parameter's type is not one of the protocol's. */
export function toSchema(parameter: Parameter): z.ZodType {
  const type = (parameter.type ?? 'string').toLowerCase().replace(/\s/g, '');
  const typed = schemaOfType(type, 0);
  const values = parameter.enum && z.literal(parameter.enum);
  const checked = values ? (type.startsWith('array') ? z.array(values) : values) : typed;
  const schema = parameter.optional ? checked.optional() : checked;
  return parameter.description ? schema.describe(parameter.description) : schema;
}

function schemaOfType(type: string, depth: number): z.ZodType {
  if (depth > limits.typeDepth) throw new Error(`its type is nested more than ${limits.typeDepth} deep`);
  const plain = Object.hasOwn(PLAIN_TYPES, type) && PLAIN_TYPES[type];
  if (plain) return plain;
  const item = /^array\[(.+)\]$/.exec(type)?.[1];
  if (item) return z.array(schemaOfType(item, depth + 1));
  // JSON has only string keys, whatever K says.
  const value = /^object\[(?:string|number|integer|any),(.+)\]$/.exec(type)?.[1];
  if (value) return z.record(z.string(), schemaOfType(value, depth + 1));
  throw new Error(
    `type "${type.slice(0, 60)}" is none of ${Object.keys(PLAIN_TYPES).join(', ')}, array[T], object[K, V]`,
  );
}
