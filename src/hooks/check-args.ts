import * as z from 'zod';
import { oneLine } from '../support/strings.js';

interface Signature {
  name: string;
  parameters: z.ZodRawShape;
}

/** Checks a call's arguments, which version 1 does not do. The error tells the model what to change. */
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

/** Null for an optional argument means that it is absent. Gemini gives each value of an enum as a string. */
export function asDeclared(parameters: z.ZodRawShape, args: unknown): unknown {
  if (typeof args !== 'object' || args === null || Array.isArray(args)) return args;
  return Object.fromEntries(
    Object.entries(args)
      .filter(([key, value]) => value !== null || parameters[key]?._zod?.optin !== 'optional')
      .map(([key, value]) => [key, asListed(parameters[key], value)]),
  );
}

function asListed(schema: z.core.$ZodType | undefined, value: unknown): unknown {
  if (schema instanceof z.ZodOptional) return asListed(schema.unwrap(), value);
  if (schema instanceof z.ZodArray && Array.isArray(value)) return value.map((item) => asListed(schema.element, item));
  if (!(schema instanceof z.ZodLiteral) || typeof value !== 'string' || schema.values.has(value)) return value;
  return [...schema.values].find((listed) => String(listed) === value) ?? value;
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
