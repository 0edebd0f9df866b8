import { BootwrightError } from 'bootwright';

export type Tree = Record<string, unknown>;

export const MAX_DEPTH = 100;

/** An error about one source. It takes no `cause`: parsers quote the text, which may hold secrets. */
export function refusal(source: string, reason: string, line?: number): BootwrightError {
  const place = line === undefined ? source : `${source}, line ${line},`;
  return new BootwrightError('INVALID_CONFIG', `The configuration in ${place} cannot be used: ${reason}.`);
}

export function tooDeep(source: string): BootwrightError {
  return refusal(source, `it is nested more than ${MAX_DEPTH} levels deep`);
}
