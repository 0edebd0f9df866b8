// A command line gives every value as text. The schema decides what that text means.

import { isObject } from '../../errors/arguments.js';
import type { Shape } from './shape.js';

/** The command is bundled apart from the app, so the two share this symbol and no class. */
const TEXT = /* @__PURE__ */ Symbol.for('bootwright.settingText');

/** A value for `configure` that is yet to be converted. */
export function asText(text: string): unknown {
  return Object.assign(new Map(), { [TEXT]: text });
}

export function textIn(value: unknown): string | undefined {
  return isObject(value) ? (value[TEXT] as string | undefined) : undefined;
}

/** The text itself where the schema takes that, and otherwise the number, boolean, list or record that it spells. */
export function converted(text: string, shape: Shape | undefined, accepts: (value: unknown) => boolean): unknown {
  const types = shape?.types ?? [];
  const value = spelt(text);
  if (types.length > 0 && !types.includes('string')) return value;
  return !accepts(text) && accepts(value) ? value : text;
}

export function isRounded(text: string): boolean {
  return /^[+-]?\d+$/.test(text) && !Number.isSafeInteger(Number(text));
}

function spelt(text: string): unknown {
  if (/^[+-]?(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
