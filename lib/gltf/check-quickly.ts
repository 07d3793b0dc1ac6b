// A rule turned into straight-line JavaScript, which passes the ordinary elements of a long array several times
// faster than walking the rule does. It only ever accepts: all else goes to the full check. The source is made
// from the schema alone, never from a file.
import type { Rule } from './schema.js';
import { LONG_ARRAY } from './walk.js';

/** `lengths` are those of `Schema.collections`. */
export type QuickCheck = (value: unknown, lengths: readonly number[]) => boolean;

const compiled = new WeakMap<Rule, QuickCheck>();

export function quickCheckOf(rule: Rule): QuickCheck {
  const check = compiled.get(rule) ?? compile(rule);
  compiled.set(rule, check);
  return check;
}

function compile(rule: Rule): QuickCheck {
  try {
    return new Function('v0', 'lengths', `${demand(rule, 0)}\nreturn true;`) as QuickCheck;
  } catch (error) {
    // The host forbids making code from strings.
    if (error instanceof EvalError) return () => false;
    throw error;
  }
}

const unless = (condition: string): string => `if (!(${condition})) return false;`;

/** Statements that return false unless the variable of this depth (`v0`, `v1`, …) keeps to the rule. */
function demand(rule: Rule, depth: number): string {
  const v = `v${depth}`;
  const inner = `v${depth + 1}`;
  const isObject = unless(`typeof ${v} === 'object' && ${v} !== null && !Array.isArray(${v})`);
  switch (rule.type) {
    case 'array': {
      const length = rule.length === undefined ? `< ${LONG_ARRAY}` : `=== ${Number(rule.length)}`;
      const body = `const ${inner} = ${v}[i]; ${demand(rule.items as Rule, depth + 1)}`;
      return `${unless(`Array.isArray(${v}) && ${v}.length ${length}`)} for (let i = 0; i < ${v}.length; i++) { ${body} }`;
    }
    case 'map': {
      const body = `${unless('!(key in Object.prototype)')} const ${inner} = ${v}[key]; ${demand(rule.items as Rule, depth + 1)}`;
      return `${isObject} for (const key in ${v}) { ${body} }`;
    }
    case 'object': {
      const members = [...rule.fields].map(([key, field]) => {
        const when = field.required ? '' : `if (${inner} !== undefined)`;
        return `{ const ${inner} = ${v}[${JSON.stringify(key)}]; ${when} { ${demand(field, depth + 1)} } }`;
      });
      return `${isObject}\n${members.join('\n')}`;
    }
    default:
      return unless(leafCondition(rule, v));
  }
}

function leafCondition({ type, values, min, max, above, collection }: Rule, v: string): string {
  if (values) return values.map((value) => `${v} === ${JSON.stringify(value)}`).join(' || ') || 'false';
  const inRange = `${v} >= ${Number(min)} && ${v} <= ${Number(max)} && ${v} > ${Number(above)}`;
  switch (type) {
    case 'reference':
      return `typeof ${v} === 'number' && ${v} >>> 0 === ${v} && ${v} < lengths[${collection}]`;
    case 'integer':
      return `Number.isInteger(${v}) && ${inRange}`;
    case 'number':
      return `typeof ${v} === 'number' && ${inRange}`;
    case 'boolean':
      return `typeof ${v} === 'boolean'`;
    case 'string':
    case 'pointer':
      return `typeof ${v} === 'string'`;
    default:
      // The full check notes the names of extensions.
      return 'false';
  }
}
