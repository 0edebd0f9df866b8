import { BootwrightError } from './error.js';
import { didYouMean } from './suggest.js';

/** What an option must be: the words for a message, and the test. */
export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export const aBoolean: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const aFunction: Rule = ['a function', (value) => typeof value === 'function'];
export const aList: Rule = ['an array', Array.isArray];
export const aName: Rule = ['a non-empty string', (value) => typeof value === 'string' && value !== ''];
export const aNumber: Rule = ['a number', (value) => typeof value === 'number' && !Number.isNaN(value)];
export const aRecord: Rule = ['a plain object', isRecord];

/** An object that has the given methods. */
export function having(...methods: string[]): Rule {
  return [
    `an object with ${methods.join(', ')}`,
    (value) => isObject(value) && methods.every((method) => typeof value[method] === 'function'),
  ];
}

/** Anything that can hold properties, functions included. */
export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** An object literal, from any realm, as opposed to an array or a class instance. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function invalid(message: string, module?: string): BootwrightError {
  return new BootwrightError('INVALID_ARGUMENT', message, { module });
}

/** The error for a wrong argument. It gives the type only, since the value may be a secret. */
export function mustBe(what: string, expected: string, value: unknown): BootwrightError {
  const type = Array.isArray(value) ? 'array' : typeof value;
  const found = value === undefined || value === null ? String(value) : `this ${type}`;
  const hint = value === undefined ? ' If it is imported, look for a circular import.' : '';
  return invalid(`${what} must be ${expected}, not ${found}.${hint}`);
}

export function expect(what: string, rule: Rule, value: unknown): void {
  if (!rule[1](value)) throw mustBe(what, rule[0], value);
}

/** Refuses misspelt options and options of the wrong type. Every option may be left out. */
export function expectOptions(where: string, options: unknown, rules: Record<string, Rule>): void {
  if (options === undefined) return;
  if (!isRecord(options)) throw mustBe(`The options of ${where}`, aRecord[0], options);
  for (const name of Object.keys(options)) {
    const value = options[name];
    if (!Object.hasOwn(rules, name)) {
      const known = Object.keys(rules);
      throw invalid(`${where} has no option "${name}".${didYouMean(name, known) || ` It takes ${known.join(', ')}.`}`);
    }
    const [expected, accepts] = rules[name]!;
    if (value !== undefined && !accepts(value)) throw mustBe(`The option "${name}" of ${where}`, expected, value);
  }
}
