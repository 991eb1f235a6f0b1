import * as z from 'zod';
import { oneLine } from '../../support/strings.js';

interface Signature {
  name: string;
  parameters: z.ZodRawShape;
}

/** Checks a call's arguments, which opencode 1 does not do. The error tells the model what to change. */
export function checkArgs({ name, parameters }: Signature, args: unknown): Record<string, unknown> {
  const names = Object.keys(parameters);
  // Some providers refuse an empty schema, so models make an argument up.
  if (names.length === 0) return {};
  const { data, error } = z.strictObject(parameters).safeParse(asDeclared(parameters, args ?? {}));
  if (data) return data;
  const problems = error.issues
    .slice(0, 10)
    .map(({ path, message }) => oneLine(`${path.join('.') || 'arguments'}: ${message}`, 400));
  throw new Error(
    `Wrong arguments for ${name}:\n${problems.join('\n')}\nIt takes: ${names.join(', ')}. Fix them and call it again.`,
  );
}

/**
 * Reads arguments as their parameters declare them. Models send null for an absent argument and a JSON string for an
 * object or an array, and Gemini sends each value of an enum as a string.
 */
export function asDeclared(parameters: z.ZodRawShape, args: unknown): unknown {
  if (!isObject(args)) return args;
  return Object.fromEntries(
    Object.entries(args)
      .filter(([key, value]) => value !== null || parameters[key]?._zod?.optin !== 'optional')
      .map(([key, value]) => [key, asTyped(parameters[key], value)]),
  );
}

function asTyped(schema: z.core.$ZodType | undefined, value: unknown): unknown {
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable || schema instanceof z.ZodDefault)
    return asTyped(schema.unwrap(), value);
  if (schema instanceof z.ZodLiteral && typeof value === 'string' && !schema.values.has(value))
    return [...schema.values].find((listed) => String(listed) === value) ?? value;
  if (schema instanceof z.ZodArray) {
    const list = decoded(value);
    return Array.isArray(list) ? list.map((item) => asTyped(schema.element, item)) : value;
  }
  if (!(schema instanceof z.ZodRecord || schema instanceof z.ZodObject)) return value;
  const object = decoded(value);
  if (!isObject(object)) return value;
  const schemaOf = (key: string) => (schema instanceof z.ZodRecord ? schema.valueType : schema.shape[key]);
  return Object.fromEntries(Object.entries(object).map(([key, item]) => [key, asTyped(schemaOf(key), item)]));
}

/** What a string holds as JSON. Any other value is given back. */
function decoded(value: unknown): unknown {
  try {
    return typeof value === 'string' ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function jsonSchemaOf({ parameters }: Pick<Signature, 'parameters'>): Record<string, unknown> {
  const { $schema: _, ...schema } = z.toJSONSchema(z.object(parameters), {
    io: 'input',
    // An enum of one value would become a `const`, which the hosts do not adapt for Gemini.
    override({ jsonSchema }) {
      if (jsonSchema.const === undefined) return;
      jsonSchema.enum = [jsonSchema.const];
      delete jsonSchema.const;
    },
  });
  return schema;
}
