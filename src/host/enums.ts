interface Enum {
  type?: string;
  enum: unknown[];
}

/** Whether a JSON Schema has an enum with a value that is no string. Gemini refuses the whole request over one. */
export function hasOddEnum(schema: unknown): boolean {
  if (typeof schema !== 'object' || schema === null) return false;
  return isOdd(schema) || Object.values(schema).some(hasOddEnum);
}

/** Spells each such value as a string. The check of a call's arguments reads it back. */
export function withTextEnums<Schema>(schema: Schema): Schema {
  return mapOddEnums(schema, asText);
}

/** Version 1 spells the values for Gemini itself, but mends only the type of numbers. The arguments are checked anyway. */
export function withNumberEnums<Schema>(schema: Schema): Schema {
  return mapOddEnums(schema, (node) =>
    node.type === 'boolean' ? { ...node, enum: undefined } : node.type ? node : asText(node),
  );
}

function asText(node: Enum): object {
  return { ...node, type: 'string', enum: node.enum.map(String) };
}

function mapOddEnums<Schema>(schema: Schema, change: (node: Enum) => object): Schema {
  return JSON.parse(JSON.stringify(schema), (_, node) => (node && isOdd(node) ? change(node) : node));
}

function isOdd({ enum: values }: { enum?: unknown }): boolean {
  return Array.isArray(values) && values.some((value) => typeof value !== 'string');
}
